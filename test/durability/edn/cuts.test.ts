import fc from "fast-check";
import { makeApp, reply } from "tg-ring";
import { expect, test, vi } from "vitest";
import { printEdn } from "../../../src/storage/edn/print.js";
import { parseEdn, parseWithLosses } from "../../../src/storage/edn/read.js";
import { message } from "../../serving.js";
import { simulate, useSimulatedClock } from "../simulation.js";

const { openEdnFile } = vi.hoisted(() => ({ openEdnFile: vi.fn() }));
vi.mock("../../../src/storage/edn/file.js", () => ({ openEdnFile }));

useSimulatedClock();

/** The world's one file, whose every write can be slow, fail, or be cut off before or after its rename. */
function openSimulatedFile(world, step) {
  async function write(text) {
    const { mishap, delayMs } = world.draw();
    world.isSaving = true;
    await new Promise((resolve) => setTimeout(resolve, delayMs));
    await step();
    if (mishap === "fail") throw new Error("disk full");
    world.text = text;
    await step();
    world.isSaving = false;
    return true;
  }
  const notes = [];
  return {
    value: world.text && parseWithLosses(world.text, "bot.edn", notes).value,
    notes,
    save: (value, comments) => write(printEdn(value) + comments),
    amend: async (edit) => !!world.text && write(edit(world.text)),
    digest: () => world.text ?? "",
    keepAside: async () => Object.assign(world, { hasCopy: true }),
  };
}

const SAYS = { silent: "", one: "a", three: "abc", gift: "a", slow: "a", reads: "a" };

/** A text ends with the number of its decision, so one that is decided twice shows. */
function makeLedger(_die, world, step) {
  // What the file has left to do is not known until the first sync.
  Object.assign(world, { isSaving: false, counts: { ...world.counts, backlog: 1 } });
  openEdnFile.mockImplementation(() => openSimulatedFile(world, step));
  async function handle({ update }) {
    const { text: kind, chat } = update.message;
    const id = update.update_id;
    if (kind === "slow") await new Promise((resolve) => setTimeout(resolve, 1_500));
    const decision = (world.decisions ?? 0) + 1;
    world.decisions = decision;
    const ops = [...SAYS[kind]].map((part) => reply(update, `${id}${part} ${kind === "reads" ? 0 : decision}`));
    if (kind === "gift") ops.push({ op: "sendGift", request: { user_id: chat.id, gift_id: `gift ${id}` } });
    return { ops, setStore: kind === "reads" ? undefined : (old) => [...old, { id, decision }] };
  }
  return makeApp([[/./, { concurrent: true, handler: handle }]], { store: { path: "bot.edn", initial: [] } });
}

function checkOutcome({ text, hasCopy, carriedOut }, plan) {
  const ledger = parseEdn(text ?? "[]", "bot.edn") as { id: number; decision: number }[];
  const names = (isGift) => carriedOut.filter(({ name }) => name.startsWith("gift") === isGift);
  for (const chat of new Set(plan.map(({ chat }) => chat))) {
    const own = plan.filter((update) => update.chat === chat);
    const applied = ledger.filter(({ id }) => plan[id - 1].chat === chat);
    expect(applied.map(({ id }) => id)).toEqual(own.filter(({ kind }) => kind !== "reads").map(({ id }) => id));
    const decisionOf = (id) => applied.find((entry) => entry.id === id)?.decision ?? 0;
    const sent = new Set(names(false).flatMap((call) => (call.chat === chat ? call.name : [])));
    expect([...sent]).toEqual(own.flatMap(({ id, kind }) => [...SAYS[kind]].map((p) => `${id}${p} ${decisionOf(id)}`)));
  }
  const gifts = names(true).map(({ name }) => name);
  expect([gifts, hasCopy]).toEqual([[...new Set(gifts)], undefined]);
}

const plans = fc
  .array(fc.record({ chat: fc.integer({ min: 1, max: 3 }), kind: fc.constantFrom(...Object.keys(SAYS)) }), {
    minLength: 3,
    maxLength: 7,
  })
  .map((plan) => plan.map((update, index) => ({ ...update, id: index + 1 })));

const lucks = fc.array(
  fc.record({ mishap: fc.constantFrom(...Array(9).fill("none"), "fail", "throttle", "lose"), delayMs: fc.nat(40) }),
  { minLength: 40, maxLength: 80 },
);

test.each([
  { setUp: "with no storage", durable: false },
  { setUp: "beside a storage", durable: true },
])(
  "a store's file $setUp, cut off at any step and again in recovery, takes each update once",
  { timeout: 180_000 },
  async ({ durable }) => {
    let cutsMade = 0;
    const property = fc.asyncProperty(plans, lucks, fc.nat(30), async (plan, luck, secondCut) => {
      const updates = plan.map(({ id, chat, kind }) => ({ update_id: id, ...message(chat, kind) }));
      for (let cut = 0; ; cut++, cutsMade++) {
        // So small a limit has a slow update fill the poll, and be confirmed early.
        const outcome = await simulate(makeLedger, updates, luck, [cut, secondCut], undefined, {
          durable,
          updateOpts: { limit: 1 },
        });
        try {
          checkOutcome(outcome, plan);
        } catch (cause) {
          throw new Error(`Wrong after a cut at step ${cut}`, { cause });
        }
        if (outcome.deaths === 0) return;
      }
    });
    await fc.assert(property, { seed: 12, numRuns: Number(process.env.RUNS ?? 5), endOnFailure: true });
    expect(cutsMade).toBeGreaterThan(200);
  },
);
