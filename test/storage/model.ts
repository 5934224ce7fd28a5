// Random histories, played on a backend and on the memory backend side by side.
// They steer clear of what the interface leaves open: ids, which lanes get a short capacity, ties between timers, pruning,
// and when a `waitMs` above 0 ends.
import fc from "fast-check";
import { expect } from "vitest";
import { FAILED_KINDS, LARGE_JOB, makeStorage, PARKED_KINDS, type Storage } from "../../src/storage/backend.js";
import { memoryBackend } from "../../src/storage/memory/index.js";
import { drive, START } from "./harness.js";

const LANES = ["a", "b", "c"];
const TASK_LANES = ["p", "q"];
const CONVERSATIONS = ["here", "there"];
const LARGE = "x".repeat(LARGE_JOB);
const KEYS = ["k1", "k2", "__proto__"];

const sometimes = (arbitrary, oneIn = 3) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });
const lane = fc.constantFrom(...LANES);
const timerKey = fc.constantFrom("x", "y");
const flag = (oneIn) => sometimes(fc.constant(true), oneIn);
const whichTask = {
  task: fc.constantFrom("t", "t", "u"),
  conversation: fc.constantFrom("here", ...CONVERSATIONS),
  key: sometimes(timerKey, 2),
};

const plannedChange = fc.record({
  seen: sometimes(fc.constantFrom(0, 1, 2, 1023, 1024, 2 ** 40), 5),
  job: sometimes(
    fc.record({
      pick: fc.nat(),
      absorb: fc.constantFrom(0, 0, 0, 1, 2),
      set: fc.option(
        fc.record({
          calls: sometimes(fc.constantFrom("[1]", "[2]", "[3]", "large"), 2),
          sent: sometimes(fc.nat(3), 2),
          inFlight: sometimes(fc.boolean(), 2),
          tries: sometimes(fc.nat(3), 2),
          attempts: sometimes(fc.nat(2), 2),
        }),
        { freq: 2 },
      ),
      moves: flag(3),
      waitSeconds: sometimes(fc.nat(4), 2),
      blocks: sometimes(lane, 2),
    }),
    2,
  ),
  writes: sometimes(
    fc.uniqueArray(
      fc.record({
        key: fc.constantFrom(...KEYS),
        expect: fc.constantFrom("any", "none", "latest", "latest"),
        deletes: fc.boolean(),
        steps: sometimes(fc.constant(2)),
      }),
      { selector: ({ key }) => key },
    ),
  ),
  timers: sometimes(
    fc.array(
      fc.oneof(
        {
          weight: 3,
          arbitrary: fc.record({ lane, key: sometimes(timerKey, 2), repeats: flag(2), afterSeconds: fc.nat(5) }),
        },
        fc.record({ lane, resume: timerKey, afterSeconds: fc.nat(5) }),
        fc.record({ lane, cancel: timerKey }),
        fc.record({ lane, moveTo: lane }),
      ),
      { maxLength: 3 },
    ),
  ),
  unpark: sometimes(fc.nat(), 8),
  park: sometimes(fc.record({ kind: fc.constantFrom(...PARKED_KINDS, ...FAILED_KINDS), pinned: flag(3) }), 6),
  cancel: sometimes(fc.record({ ...whichTask, pick: sometimes(fc.nat()) }), 5),
  add: sometimes(
    fc.array(
      fc.oneof(
        fc.record({ lane, urgent: flag(5), next: flag(4), large: flag(20), key: sometimes(timerKey, 8) }),
        fc.record({ lane: fc.constantFrom(...TASK_LANES, "own"), ...whichTask }),
      ),
      { maxLength: 3 },
    ),
    2,
  ),
});

const plannedStep = fc.record({
  changes: fc.array(plannedChange, { maxLength: 6 }),
  capacity: fc.record({
    lanes: fc.constantFrom(0, 1000, 1000),
    urgent: fc.constantFrom(0, 1000),
    large: fc.constantFrom(0, 1000),
    tasks: fc
      .constantFrom(
        [],
        [["t", 0]],
        [["t", 1000]],
        [
          ["t", 1000],
          ["u", 1000],
        ],
      )
      .map((pairs) => new Map(pairs)),
    otherTasks: fc.constantFrom(0, 1000),
    timers: fc.constantFrom(0, 1, 1000, 1000),
  }),
  seconds: fc.nat(2),
  reopen: flag(10),
});

const byBody = (a, b) => a.body.localeCompare(b.body);
const withoutIds = (lane) => lane?.replace(/#\d+/g, "#id");
const plainJob = ({ id: _, urgent, lane, blocks, calls, ...job }) => ({
  ...job,
  urgent: !!urgent,
  lane: withoutIds(lane),
  blocks: withoutIds(blocks),
  calls: calls?.slice(0, 9),
});
const plainParked = ({ id: _, ...parked }) => parked;

/** Plays the steps and returns all that could be observed, less the ids. */
async function play(storage: Storage, steps) {
  let db = await drive(storage);
  const observed = [];
  const [versions, bodies] = [new Map(), new Map()];
  let [serial, now, held, parked, tasks] = [0, START, [], [], []];

  function toWrite({ key, expect, deletes, steps }) {
    const expected = { none: 0, latest: versions.get(key) ?? 0 }[expect];
    versions.set(key, deletes ? 0 : ++serial);
    return { key, expect: expected, entry: deletes ? undefined : { value: { serial }, version: serial, steps } };
  }

  function toTimer({ afterSeconds, ...timer }) {
    if (afterSeconds === undefined) return timer;
    const at = now + afterSeconds * 1000 + ++serial;
    if (timer.resume) return { ...timer, at };
    return { ...timer, at, body: `timer ${serial}`, repeats: timer.key && timer.repeats };
  }

  function toStep({ id, task }, { set, moves, waitSeconds }) {
    if (!set) return { id, finish: true };
    const lane = task && moves ? `moved${++serial}` : undefined;
    const step = { id, set: { ...set, calls: set.calls === "large" ? LARGE : set.calls, lane } };
    if (waitSeconds === undefined) return step;
    return task ? { ...step, until: now + waitSeconds * 1000 } : { ...step, waitMs: 0 };
  }

  function toJob({ large, ...job }) {
    const lane = job.urgent || job.lane === "own" ? `own${++serial}` : job.lane;
    return { ...job, lane, body: `${++serial}`, calls: large && LARGE };
  }

  async function toChange(plan, earlier) {
    const job = plan.job && held[plan.job.pick % held.length];
    const hasMoved = earlier.some((change) => change.job?.id === job?.id && change.job?.set?.lane);
    const endsTask = job?.task && !plan.job.set && !hasMoved;
    const outcome = endsTask && plan.job.blocks && { lane: plan.job.blocks, body: `${++serial}`, blocks: job.lane };
    const { pick, ...cancel } = plan.cancel ?? {};
    const later = job && !job.task ? await db.backend.lane(job.lane, 1 + plan.job.absorb) : [];
    return {
      seen: plan.seen,
      job: job && toStep(job, plan.job),
      absorb: later.filter(({ id, blocks }) => id > job.id && !blocks).map(({ id }) => id),
      writes: plan.writes?.map(toWrite),
      timers: plan.timers?.map(toTimer),
      unpark: plan.unpark === undefined ? undefined : (parked[plan.unpark % parked.length]?.id ?? 2 ** 30),
      park: plan.park && { ...plan.park, lane: "a", body: `parked ${++serial}`, reason: "why" },
      cancel: plan.cancel && [{ ...cancel, id: tasks[pick % tasks.length]?.id }],
      add: outcome ? [outcome] : plan.add?.map(toJob),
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
      for (const plan of step.changes) changes.push(await toChange(plan, changes));
      const { verdicts, claimed, cancelled = [], wakeAt, counts } = await db.sync(changes, step.capacity);
      for (const [index, { job }] of changes.entries()) {
        const lane = verdicts[index] === "ok" && job?.set?.lane;
        if (lane) held = held.map((other) => (other.id === job.id ? { ...other, lane } : other));
      }
      for (const { id, body } of claimed) bodies.set(id, body);
      // Some finished jobs stay in the list, to be stepped again and found lost.
      held = [...held, ...claimed.sort(byBody)].slice(-8);
      parked = await db.backend.parked(0, 1000);
      const lanes = await Promise.all([...LANES, ...TASK_LANES].map((name) => db.backend.lane(name, 1000)));
      const begun = await Promise.all(CONVERSATIONS.map((name) => db.backend.begunTasks(name)));
      tasks = [...lanes.flat(), ...held].filter(({ task }) => task);
      observed.push({
        verdicts,
        wakeAt,
        claimed: claimed.map(plainJob),
        cancelled: cancelled.map((id) => bodies.get(id)).sort(),
        begun: begun.map((jobs) => jobs.map(plainJob)),
        counts: db.backend.lock ? undefined : counts,
        lanes: lanes.map((jobs) => jobs.map(plainJob)),
        parked: parked.map(plainParked),
        failed: (await db.backend.parked(0, 3, FAILED_KINDS)).map(plainParked),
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
