// Both rules at once, in seeded simulations: every update is accounted for, and a healthy chat is answered throughout.
import fc from "fast-check";
import { event, makeApp, reply } from "tg-ring";
import { expect, test } from "vitest";
import { simulate, useSimulatedClock } from "../durability/simulation.js";
import { message, pause } from "../serving.js";
import { range, refusal, throttle } from "./telegram.js";

const HEALTHY = 999_999;
/** A number of steps that no process reaches. */
const NO_CUT = 1e9;

useSimulatedClock();

const updatesOf = (plan) => plan.map(({ chat, kind }, index) => ({ update_id: index + 1, ...message(chat, kind) }));
const longestGap = (times) => Math.max(...times.slice(1).map((at, index) => at - times[index]));
const kept = async ({ disk }) =>
  (await disk.parked(0, 9_999)).map(({ kind, body }) => [JSON.parse(body).update.update_id, kind]);

/**
 * What each kind of update meets: in its handler, or in the answers to its reply, one for each try.
 * It must end as a reply, or be `keptAs` parked work of that kind.
 */
const KINDS = {
  fine: {},
  slow: { handle: () => pause(14_000) },
  throws: { handle: () => Promise.reject(new Error("boom")), keptAs: "handler" },
  noReason: { handle: () => Promise.reject(), keptAs: "handler" },
  hangs: { handle: () => new Promise(() => {}), keptAs: "handler" },
  throttled: { answers: [throttle(20), throttle(3)] },
  flaky: { answers: Array(20).fill(refusal(502, "Bad Gateway")) },
  broken: { answers: Array(200).fill(refusal(500, "Internal Server Error")), keptAs: "calls" },
  blocked: { answers: Array(9).fill(refusal(403, "Forbidden")), keptAs: "calls" },
  late: { answers: Array(9).fill(throttle(20)), call: { withinMs: 5_000 }, keptAs: "calls" },
  harmless: { before: [{ op: "deleteMessage" }, { op: "sendChatAction" }] },
  large: { call: { onResult: { name: "heard", data: "x".repeat(70_000) } }, answers: [throttle(2)] },
};

function makeBot() {
  async function handle({ update }) {
    const { handle, call, before = [] } = KINDS[update.message.text];
    await handle?.();
    return {
      ops: [...before, { ...reply(update, `${update.update_id}`), ...call }],
      setSession: ({ ids }) => ({ ids: [...ids, update.update_id] }),
    };
  }
  const routes = [
    [event("heard"), () => {}],
    [/./, handle],
  ];
  return makeApp(routes, { session: { initial: { ids: [] } } });
}

async function checkRun(troubles, luck, cuts) {
  // The healthy chat's updates are spread among the others, and go on after them.
  const every = Math.ceil(troubles.length / 20);
  const fine = { chat: HEALTHY, kind: "fine" };
  const plan = troubles.flatMap((trouble, index) => (index % every ? [trouble] : [trouble, fine])).concat(fine);
  const tries = plan.map(() => 0);
  const answeredAt = [performance.now()];
  function refuse(method, { chat_id, text }) {
    if (method === "deleteMessage") return refusal(400, "Bad Request: message to delete not found");
    if (method === "sendChatAction") return throttle(30);
    if (chat_id === HEALTHY) answeredAt.push(performance.now());
    return text && KINDS[plan[text - 1].kind].answers?.[tries[text - 1]++];
  }
  const outcome = await simulate(makeBot, updatesOf(plan), luck, cuts, refuse);

  const all = plan.map(({ chat, kind }, index) => ({ id: index + 1, chat, keptAs: KINDS[kind].keptAs }));
  const fates = all.filter(({ keptAs }) => keptAs).map(({ id, keptAs }) => [id, keptAs]);
  expect((await kept(outcome)).sort(([a], [b]) => a - b)).toEqual(fates);
  for (const chat of new Set(plan.map(({ chat }) => chat))) {
    const [own, replies] = [all, outcome.carriedOut].map((list) => list.filter((item) => item.chat === chat));
    const idsOf = (wanted) => own.filter(wanted).map(({ id }) => id);
    expect([...new Set(replies.map(({ name }) => Number(name)))]).toEqual(idsOf(({ keptAs }) => !keptAs));
    const session = await outcome.disk.read(`session:${chat}`);
    expect(session?.value.ids ?? []).toEqual(idsOf(({ keptAs }) => keptAs !== "handler"));
  }
  // Every trouble but a kill lasts longer than this. What is left is the luck of the healthy chat's own requests.
  expect(longestGap(answeredAt)).toBeLessThan(5_000);
}

const troubles = (kinds, chats, count) =>
  fc.array(fc.record({ chat: fc.integer({ min: 1, max: chats }), kind: fc.constantFrom(...kinds) }), {
    minLength: count,
    maxLength: count,
  });
const lucks = fc.array(
  fc.record({ mishap: fc.constantFrom(...Array(12).fill("none"), "fail", "lose", "repeat"), delayMs: fc.nat(40) }),
  { minLength: 150, maxLength: 150 },
);
const cuts = fc.array(fc.nat(300), { maxLength: 4 });

test("under faults of every kind, and kills, nothing vanishes and a healthy chat is answered throughout", async () => {
  const property = fc.asyncProperty(troubles(Object.keys(KINDS), 12, 30), lucks, cuts, checkRun);
  await fc.assert(property, { seed: 13, numRuns: 15, endOnFailure: true });
});

test("the same holds when more chats wait than can be claimed", async () => {
  const [luck] = fc.sample(lucks, { seed: 13, numRuns: 1 });
  const crowd = range(1_150, 1).map((chat) => ({ chat, kind: chat % 8 ? "throttled" : "flaky" }));
  await checkRun(crowd, luck, [2_500]);
});

/** Twenty slow handlers are in hand at each death. A healthy chat counts down, a timer at a time. */
function crashing(onStart?) {
  const slow = range(20, 1).map((chat) => ({ chat, kind: "slow" }));
  const tickedAt = [];
  function tick(left) {
    tickedAt.push(performance.now());
    return { schedule: left > 0 ? [{ name: "tick", data: left - 1, afterMs: 200 }] : [] };
  }
  function makeBot(die) {
    onStart?.(die);
    return makeApp([
      [event("tick"), ({ update }) => tick(update.event.data)],
      [/^\d+$/, ({ update }) => tick(Number(update.message.text))],
      [/poison/, () => pause(100).then(die)],
      [/slow/, ({ update }) => pause(3_000).then(() => reply(update, "slow"))],
      [/fine/, ({ update }) => reply(update, "fine")],
    ]);
  }
  return { slow, makeBot, tickedAt };
}

test("poison is set aside within ten starts, alone, and its chat goes on", async () => {
  const { slow, makeBot } = crashing();
  const plan = [...slow.slice(0, 10), { chat: 50, kind: "poison" }, ...slow.slice(10), { chat: 50, kind: "fine" }];
  const outcome = await simulate(makeBot, updatesOf(plan), [], Array(9).fill(NO_CUT));
  expect([outcome.deaths < 10, await kept(outcome)]).toEqual([true, [[11, "update"]]]);
  expect(new Set(outcome.carriedOut.map(({ chat }) => chat)).size).toBe(21);
});

test.each([2, 6, 100])("%i quick kills from outside accuse no update, and hold up no other chat", async (kills) => {
  const lifetimes = fc.sample(fc.integer({ min: 100, max: 900 }), { seed: 13, numRuns: kills });
  const { slow, makeBot, tickedAt } = crashing((die) => lifetimes.length > 0 && setTimeout(die, lifetimes.pop()));
  const plan = [...slow, { chat: HEALTHY, kind: `${20 + 5 * kills}` }];
  const outcome = await simulate(makeBot, updatesOf(plan), [], Array(kills).fill(NO_CUT));
  expect([outcome.deaths, await kept(outcome)]).toEqual([kills, []]);
  expect(new Set(outcome.carriedOut.map(({ chat }) => chat)).size).toBe(20);
  expect(longestGap(tickedAt)).toBeLessThan(1_000);
  // The slow handlers run together, not one at a time.
  expect(performance.now() - tickedAt.at(-1)).toBeLessThan(5_000);
});
