import fc from "fast-check";
import { event, makeApp, reply } from "tg-ring";
import { expect, test } from "vitest";
import { message } from "../serving.js";
import { simulate, useSimulatedClock } from "./simulation.js";

useSimulatedClock();

/** What each kind of update does beside being counted, and the messages, events and parked calls that should follow. */
const KINDS = {
  silent: { respond: () => ({}) },
  one: { respond: (say, id) => say(id), says: [""] },
  three: { respond: (say, id) => ({ ops: ["a", "b", "c"].map((part) => say(id + part)) }), says: ["a", "b", "c"] },
  refused: { respond: (say, id) => ({ ops: [say(id), say("refused"), say("skipped")] }), says: [""], parks: true },
  timer: { respond: (_say, id) => ({ schedule: [{ name: "heard", data: id, afterMs: 30 }] }), hears: true },
  gift: {
    respond(_say, id, user_id) {
      const outcome = { name: "heard", data: id };
      return { op: "sendGift", request: { user_id, gift_id: `gift ${id}` }, onResult: outcome, onFailure: outcome };
    },
    hears: true,
  },
};

function handle({ update, session, store }) {
  const { text, chat } = update.message;
  const id = `${update.update_id}`;
  return {
    ...KINDS[text].respond((words) => reply(update, words), id, chat.id),
    setSession: { ...session, handled: [...session.handled, id] },
    setStore: { total: store.total + 1 },
  };
}

function hear({ update, session }) {
  return { setSession: { ...session, heard: [...session.heard, update.event.data] } };
}

const makeLedger = () =>
  makeApp(
    [
      [event("heard"), hear],
      [/./, handle],
    ],
    { session: { initial: { handled: [], heard: [] } }, store: { initial: { total: 0 } } },
  );

/** Drops the repeats that are allowed: one for a lost answer, and one of the chat's last call before a death. */
function withoutAllowedRepeats(calls, answersLost) {
  const unused = new Set(answersLost);
  return calls
    .filter(({ name, life }, index) => {
      const previous = calls[index - 1];
      return name !== previous?.name || !(life > previous.life || unused.delete(name));
    })
    .map(({ name }) => name);
}

async function checkOutcome({ disk, carriedOut, answersLost }, plan) {
  const isGift = ({ name }) => name.startsWith("gift");
  for (const chat of new Set(plan.map(({ chat }) => chat))) {
    const own = plan.filter((update) => update.chat === chat);
    const { handled, heard } = (await disk.read(`session:${chat}`)).value;
    expect(handled).toEqual(own.map(({ id }) => id));
    expect(heard.toSorted()).toEqual(own.filter(({ kind }) => KINDS[kind].hears).map(({ id }) => id));
    const messages = carriedOut.filter((call) => call.chat === chat && !isGift(call));
    const expected = own.flatMap(({ id, kind }) => (KINDS[kind].says ?? []).map((part) => id + part));
    expect(withoutAllowedRepeats(messages, answersLost)).toEqual(expected);
  }
  const gifts = carriedOut.filter(isGift).map(({ name }) => name);
  expect(gifts).toEqual([...new Set(gifts)]);
  expect((await disk.read("store")).value).toEqual({ total: plan.length });
  expect(await disk.parked(0, 99)).toHaveLength(plan.filter(({ kind }) => KINDS[kind].parks).length);
}

const plans = fc
  .array(fc.record({ chat: fc.integer({ min: 1, max: 3 }), kind: fc.constantFrom(...Object.keys(KINDS)) }), {
    minLength: 3,
    maxLength: 7,
  })
  .map((plan) => plan.map((update, index) => ({ ...update, id: `${index + 1}` })));

const lucks = fc.array(
  fc.record({
    mishap: fc.constantFrom(...Array(8).fill("none"), "fail", "throttle", "lose", "repeat", "repeat"),
    delayMs: fc.nat(40),
  }),
  { minLength: 40, maxLength: 80 },
);

test("cut off at any step, and again during recovery, each update takes effect once and its calls go in order", async () => {
  let cutsMade = 0;
  const property = fc.asyncProperty(plans, lucks, fc.nat(30), async (plan, luck, secondCut) => {
    const updates = plan.map(({ id, chat, kind }) => ({ update_id: Number(id), ...message(chat, kind) }));
    for (let cut = 0; ; cut++, cutsMade++) {
      const outcome = await simulate(makeLedger, updates, luck, [cut, secondCut]);
      await checkOutcome(outcome, plan).catch((cause) => {
        throw new Error(`Wrong after a cut at step ${cut}`, { cause });
      });
      if (outcome.deaths === 0) return;
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 10, endOnFailure: true });
  expect(cutsMade).toBeGreaterThan(300);
});
