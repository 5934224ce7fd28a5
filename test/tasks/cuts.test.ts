// The seeded simulation, with a process that dies at each step of a task's life in turn.
import fc from "fast-check";
import { event, makeApp, or, reply, TaskError, task } from "tg-ring";
import { expect, test } from "vitest";
import { simulate, useSimulatedClock } from "../durability/simulation.js";
import { message, pause } from "../serving.js";

useSimulatedClock();

const untilAborted = (signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
const queuedIn = ({ heard }) => heard.filter(({ kind }) => kind === "queued").length;

/** Each kind of task, and the outcomes that it may have. `before` is how many were queued in its chat before it. */
const KINDS = {
  announced: { run: (id, _context, { sent }) => sent.has(id), ends: () => ["done true"] },
  flaky: {
    async run(_id, { saved, save }) {
      if (saved) return saved;
      await save("half");
      throw new TaskError("503", { retryAfterMs: 100 });
    },
    ends: () => ["done half"],
  },
  once: { attempts: 1, run: () => "paid", ends: () => ["done paid", "failed unknown"] },
  doomed: { run: () => Promise.reject(new TaskError("no", { final: true })), ends: () => ["failed no"] },
  slow: { attempts: 2, timeoutMs: 60, run: () => pause(500), ends: () => ["failed timed out", "failed unknown"] },
  queued: { run: (_id, { session }) => queuedIn(session), ends: (before) => [`done ${before}`] },
  cancelled: { run: (_id, { signal }) => signal.throwIfAborted() ?? untilAborted(signal), ends: () => ["cancelled"] },
};

/** `log` outlives the process, as the services that tasks call do. */
function makeLedger(log) {
  const tasks = {};
  for (const [kind, { run, ends: _, ...options }] of Object.entries(KINDS)) {
    tasks[kind] = task(kind, {
      ...options,
      async run(id, context) {
        log.steps.push({ id, step: "run", attempt: context.attempt, key: context.id });
        await pause(15);
        return run(id, context, log);
      },
      async cleanUp(_saved, { update }) {
        await pause(15);
        log.steps.push({ id: update.event.data, step: "cleanUp" });
      },
    });
  }

  function order({ update }) {
    const [kind, id] = [update.message.text, `${update.update_id}`];
    return {
      ...(kind === "announced" && reply(update, id)),
      ...tasks[kind].start(id, { key: id, queue: kind === "queued" ? "chat" : undefined }),
      schedule: kind === "cancelled" ? [{ name: "tick", key: id, data: id, everyMs: 40 }] : [],
      setStore: ({ charged }) => ({ charged: charged + 1 }),
    };
  }

  async function cancelOnSecondTick({ tx, match: { data: id } }) {
    const ticks = ((await tx.read(`ticks:${id}`)) ?? 0) + 1;
    tx.write(`ticks:${id}`, ticks);
    return ticks === 2 ? { ...tasks.cancelled.cancel(id), cancel: [id] } : undefined;
  }

  function hear({ update: { event }, match: { data: id, result, error }, session }) {
    log.steps.push({ id, step: "outcome" });
    const detail = result ?? error?.message.match(/unknown|timed out|^no$/)?.[0];
    const end = `${event.task.outcome} ${detail ?? ""}`.trim();
    return { setSession: { heard: [...session.heard, { id, kind: event.name, end }] } };
  }

  const all = Object.values(tasks);
  const ended = or(...all.flatMap(({ done, failed, cancelled }) => [done, failed, cancelled]));
  const routes = [
    [ended, hear],
    [event("tick"), cancelOnSecondTick],
    [/./, order],
  ];
  return makeApp(routes, { tasks: all, session: { initial: { heard: [] } }, store: { initial: { charged: 0 } } });
}

async function checkOutcome({ disk }, plan, log, seenEnds) {
  expect((await disk.read("store")).value).toEqual({ charged: plan.length });
  expect(await disk.parked(0, 99)).toEqual([]);
  for (const [index, { id, chat, kind }] of plan.entries()) {
    const ends = (await disk.read(`session:${chat}`)).value.heard.filter((heard) => heard.id === id);
    const before = plan.slice(0, index).filter((other) => other.chat === chat && other.kind === "queued").length;
    expect(ends).toEqual([{ id, kind, end: expect.toBeOneOf(KINDS[kind].ends(before)) }]);
    seenEnds.add(`${kind} ${ends[0].end}`);

    const steps = log.steps.filter((step) => step.id === id);
    const runs = steps.filter(({ step }) => step === "run");
    expect(new Set(runs.map(({ attempt }) => attempt)).size).toBe(runs.length);
    expect(new Set(runs.map(({ key }) => key)).size).toBeLessThanOrEqual(1);
    expect(runs.length).toBeLessThanOrEqual(KINDS[kind].attempts ?? 8);
    const order = ends[0].end.startsWith("done") ? /^(run )+(outcome )+$/ : /^((run )*(cleanUp )+)?(outcome )+$/;
    expect(steps.map(({ step }) => `${step} `).join("")).toMatch(order);
    if (kind === "cancelled") expect((await disk.read(`ticks:${id}`)).value).toBe(2);
  }
}

const kinds = [...Object.keys(KINDS), "queued", "queued"];
const plans = fc
  .tuple(fc.shuffledSubarray(kinds, { minLength: 5 }), fc.infiniteStream(fc.constantFrom(1, 1, 2)))
  .map(([chosen, chats]) => chosen.map((kind, index) => ({ kind, chat: chats.next().value, id: `${index + 1}` })));

const lucks = fc.array(
  fc.record({ mishap: fc.constantFrom(...Array(8).fill("none"), "fail", "lose", "repeat"), delayMs: fc.nat(30) }),
  { minLength: 40, maxLength: 80 },
);

test("cut off at any step, and again during recovery, each task has one outcome and keeps its promises", async () => {
  let cutsMade = 0;
  const seenEnds = new Set();
  const property = fc.asyncProperty(plans, lucks, fc.nat(30), async (plan, luck, secondCut) => {
    const updates = plan.map(({ id, chat, kind }) => ({ update_id: Number(id), ...message(chat, kind) }));
    for (let cut = 0; ; cut++, cutsMade++) {
      const log = { steps: [], sent: new Set() };
      const noteSent = (_method, { text }) => void log.sent.add(text);
      const outcome = await simulate(() => makeLedger(log), updates, luck, [cut, secondCut], noteSent);
      await checkOutcome(outcome, plan, log, seenEnds).catch((cause) => {
        throw new Error(`Wrong after a cut at step ${cut}`, { cause });
      });
      if (outcome.deaths === 0) return;
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 6, endOnFailure: true });
  expect(cutsMade).toBeGreaterThan(250);
  const everyEnd = Object.entries(KINDS).flatMap(([kind, { ends }]) => ends(1).map((end) => `${kind} ${end}`));
  expect([...seenEnds]).toEqual(expect.arrayContaining(everyEnd));
});
