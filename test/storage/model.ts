// Random histories, played on a backend and on the memory backend side by side.
// They steer clear of what the interface leaves open: ids, which lanes get a short capacity, ties between timers, pruning.
import fc from "fast-check";
import { expect } from "vitest";
import { makeStorage, type Storage } from "../../src/storage/backend.js";
import { memoryBackend } from "../../src/storage/memory/index.js";
import { drive, START } from "./harness.js";

const LANES = ["a", "b", "c"];
const KEYS = ["k1", "k2", "__proto__"];

const sometimes = (arbitrary, oneIn = 3) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });
const lane = fc.constantFrom(...LANES);
const timerKey = fc.constantFrom("x", "y");

const plannedChange = fc.record({
  seen: sometimes(fc.constantFrom(0, 1, 2, 1023, 1024, 2 ** 40), 5),
  job: sometimes(
    fc.record({
      pick: fc.nat(),
      absorb: fc.constantFrom(0, 0, 0, 1, 2),
      set: fc.option(
        fc.record(
          { calls: fc.constantFrom("[1]", "[2]"), sent: fc.nat(3), inFlight: fc.boolean(), tries: fc.nat(3) },
          { requiredKeys: [] },
        ),
      ),
    }),
    2,
  ),
  writes: sometimes(
    fc.uniqueArray(
      fc.record({
        key: fc.constantFrom(...KEYS),
        expect: fc.constantFrom("any", "none", "latest", "latest"),
        deletes: fc.boolean(),
      }),
      { selector: ({ key }) => key },
    ),
  ),
  timers: sometimes(
    fc.array(
      fc.oneof(
        { weight: 3, arbitrary: fc.record({ lane, key: sometimes(timerKey, 2), afterSeconds: fc.nat(5) }) },
        fc.record({ lane, cancel: timerKey }),
        fc.record({ lane, moveTo: lane }),
      ),
      { maxLength: 3 },
    ),
  ),
  unpark: sometimes(fc.nat(), 8),
  park: sometimes(fc.constantFrom("update", "calls"), 6),
  add: sometimes(fc.array(fc.record({ lane, urgent: sometimes(fc.constant(true), 5) }), { maxLength: 3 }), 2),
});

const plannedStep = fc.record({
  changes: fc.array(plannedChange, { maxLength: 6 }),
  capacity: fc.record({
    lanes: fc.constantFrom(0, 1000, 1000),
    urgent: fc.constantFrom(0, 1000),
    timers: fc.constantFrom(0, 1, 1000, 1000),
  }),
  seconds: fc.nat(2),
  reopen: sometimes(fc.constant(true), 10),
});

const byBody = (a, b) => a.body.localeCompare(b.body);
const plainJob = ({ id: _, urgent, ...job }) => ({ ...job, urgent: !!urgent });
const plainParked = ({ id: _, ...parked }) => parked;

/** Plays the steps and returns all that could be observed, less the ids. */
async function play(storage: Storage, steps) {
  let db = await drive(storage);
  const observed = [];
  const versions = new Map();
  let [serial, now, held, parked] = [0, START, [], []];

  function toWrite({ key, expect, deletes }) {
    const expected = { none: 0, latest: versions.get(key) ?? 0 }[expect];
    versions.set(key, deletes ? 0 : ++serial);
    return { key, expect: expected, entry: deletes ? undefined : { value: { serial }, version: serial } };
  }

  function toTimer({ afterSeconds, ...timer }) {
    if (afterSeconds === undefined) return timer;
    return { ...timer, at: now + afterSeconds * 1000 + ++serial, body: `timer ${serial}` };
  }

  async function toChange(plan) {
    const job = plan.job && held[plan.job.pick % held.length];
    const later = job && (await db.backend.lane(job.lane, 1 + plan.job.absorb)).filter(({ id }) => id > job.id);
    return {
      seen: plan.seen,
      job: job && { id: job.id, ...(plan.job.set ? { set: { ...plan.job.set } } : { finish: true }) },
      absorb: later?.map(({ id }) => id),
      writes: plan.writes?.map(toWrite),
      timers: plan.timers?.map(toTimer),
      unpark: plan.unpark === undefined ? undefined : (parked[plan.unpark % parked.length]?.id ?? 2 ** 30),
      park: plan.park && { kind: plan.park, lane: "a", body: `parked ${++serial}`, reason: "why" },
      add: plan.add?.map(({ lane, urgent }) => ({ lane: urgent ? `u${++serial}` : lane, urgent, body: `${++serial}` })),
    };
  }

  try {
    for (const step of steps) {
      if (step.reopen) {
        await db.backend.close();
        [db, held] = [await drive(storage), []];
      }
      db.now = now += step.seconds * 1000;
      const changes = [];
      for (const plan of step.changes) changes.push(await toChange(plan));
      const { verdicts, claimed, wakeAt, counts } = await db.sync(changes, step.capacity);
      // Some finished jobs stay in the list, to be stepped again and found lost.
      held = [...held, ...claimed.sort(byBody)].slice(-5);
      parked = await db.backend.parked(0, 1000);
      const lanes = await Promise.all(LANES.map((name) => db.backend.lane(name, 1000)));
      observed.push({
        verdicts,
        wakeAt,
        claimed: claimed.map(plainJob),
        counts: db.backend.lock ? undefined : counts,
        lanes: lanes.map((jobs) => jobs.map(plainJob)),
        parked: parked.map(plainParked),
        state: await db.backend.scan("", "", 1000),
      });
    }
    return observed;
  } finally {
    await db.backend.close();
  }
}

export async function checkAgainstMemory(makeFreshStorage: () => Promise<Storage>, numRuns: number) {
  const property = fc.asyncProperty(fc.array(plannedStep, { minLength: 10, maxLength: 25 }), async (steps) => {
    const memory = memoryBackend();
    const reference = makeStorage(async () => memory);
    const actual = await play(await makeFreshStorage(), steps);
    const expected = await play(reference, steps);
    expect(actual).toEqual(expected.map((step, index) => ({ ...step, counts: actual[index].counts && step.counts })));
  });
  await fc.assert(property, { seed: 3, numRuns, interruptAfterTimeLimit: 50_000 });
}
