import fc from "fast-check";
import { event, makeApp, reply } from "tg-ring";
import { verifyInitData } from "tg-ring/payments";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { createKit } from "../../../src/testing/kit/index.js";
import { tempPath } from "../../serving.js";
import { gate, said, start } from "./setup.js";

const ring = [event("ring"), ({ update }) => reply(update, `${update.event.data ?? "ring"}`)];
const alarm = ["/in", ({ match }) => ({ schedule: [{ name: "ring", afterMs: Number(match.args), data: match.args }] })];

test("a timer fires at its time exactly, and never by itself", async () => {
  const { bot, ada } = await start(makeApp([alarm, ring]));
  const began = bot.now;
  await ada.send("/in 1");
  await ada.send("/in 1000");
  for (let turn = 0; turn < 10; turn++) await ada.send("time passes");
  expect(bot.timers).toEqual([1, 1000].map((ms) => ({ name: "ring", data: `${ms}`, chat_id: ada.id, at: began + ms })));
  await bot.advance(999);
  expect(said(ada)).toEqual(["1"]);
  await bot.advance(1);
  expect([said(ada), bot.timers, bot.now]).toEqual([["1", "1000"], [], began + 1000]);
});

test("any timers fire in order at their own times, however the advances are cut", async () => {
  const fired = [];
  const { bot, ada } = await start(makeApp([alarm, [event("ring"), ({ tx }) => void fired.push(tx.now)]]));
  const times = fc.array(fc.integer({ min: 0, max: 50 }), { maxLength: 5 });
  const property = fc.asyncProperty(times, times, async (delays, steps) => {
    const due = delays.map((ms) => bot.now + ms).sort((a, b) => a - b);
    fired.length = 0;
    for (const ms of delays) await ada.send(`/in ${ms}`);
    for (const ms of [...steps, 50]) {
      await bot.advance(ms);
      expect(fired).toEqual(due.filter((at) => at <= bot.now));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test.each([
  ["afterMs", () => ({ afterMs: 60_500 })],
  ["tx.now", ({ tx }) => ({ at: tx.now + 60_500 })],
])("a timer that repeats by %s fires once a period", async (_, when) => {
  const again = (request) => ({ schedule: [{ name: "tick", ...when(request) }] });
  const tick = (request) => ({ ...reply(request.update, "tick"), ...again(request) });
  const { bot, ada } = await start(
    makeApp([
      ["/start", again],
      [event("tick"), tick],
    ]),
  );
  await bot.advance(3_600_000);
  await ada.send("/start");
  await bot.advance(60_499);
  expect(said(ada)).toHaveLength(0);
  await bot.advance(1);
  expect(said(ada)).toHaveLength(1);
  await bot.advance(4 * 60_500);
  expect(said(ada)).toHaveLength(5);
});

test("a timer set from Date.now() is due after an advance of its length", async () => {
  const set = () => ({ schedule: [{ name: "ring", at: new Date(Date.now() + 3_600_000) }] });
  const { bot, ada } = await start(makeApp([["/set", set], ring]));
  await ada.send("/set");
  await bot.advance(1_800_000);
  expect(said(ada)).toEqual([]);
  await bot.advance(1_800_000);
  expect(said(ada)).toEqual(["ring"]);
});

test("a calendar date is read on the bot's clock", async () => {
  const at = new Date("2100-01-01T09:00:00Z");
  const { bot, ada } = await start(makeApp([["/set", () => ({ schedule: [{ name: "ring", at }] })], ring]));
  await bot.advance(86_400_000);
  await ada.send("/set");
  expect(bot.timers[0].at).toBe(at.getTime());
});

test("advance ages sessions and messages", async () => {
  const app = makeApp(
    [
      ["/keep", () => ({ setSession: { kept: true } })],
      [
        "/delete",
        ({ update }) => ({ op: "deleteMessage", request: { chat_id: update.message.chat.id, message_id: 1 } }),
      ],
    ],
    { session: { ttlMs: 1000 } },
  );
  const { bot, ada } = await start(app);
  await ada.send("/keep");
  await bot.advance(999);
  expect(await bot.readSession(ada.id)).toEqual({ kept: true });
  await bot.advance(1);
  expect(await bot.readSession(ada.id)).toBeUndefined();
  await bot.advance(49 * 3_600_000);
  await expect(ada.send("/delete")).rejects.toThrow("can't be deleted");
});

test("a flood limit passes while the client waits, though the bot's clock stands still", async () => {
  const app = makeApp([["/hi", ({ update }) => reply(update, "hi")]]);
  const { bot, ada } = await start(app, { emulator: { floodLimits: true } });
  for (let turn = 0; turn < 3; turn++) await ada.send("/hi");
  await bot.advance(2000);
  await ada.send("/hi");
  expect(said(ada)).toHaveLength(4);
});

test("initData is fresh however far the clock has moved", async () => {
  const { bot, ada } = await start(makeApp([]));
  await bot.advance(86_400_000);
  expect(verifyInitData(ada.initData(), bot.emulator.token).user.id).toBe(ada.id);
});

test("advance goes the whole way, then rejects with what failed", async () => {
  const { bot, ada } = await start(makeApp([alarm, ring]));
  await ada.send("/in 10");
  await ada.block();
  const end = bot.now + 100;
  await expect(bot.advance(100)).rejects.toThrow("blocked");
  expect(bot.now).toBe(end);
  for (const ms of [-1, Number.NaN, Infinity, "5"]) await expect(bot.advance(ms)).rejects.toThrow("0 or more");
});

test("a chain of events that takes no time is broken, and named", async () => {
  const again = () => ({ schedule: [{ name: "again", afterMs: 0 }] });
  const { ada } = await start(
    makeApp([
      ["/loop", again],
      [event("again"), again],
    ]),
  );
  await expect(ada.send("/loop")).rejects.toThrow('"again" is the last of 1000 events');
});

test.each([
  ["the default storage", () => undefined],
  ["SQLite", () => sqliteStorage(tempPath("bot.db"))],
])("on %s, state, timers and a handler that was cut off survive a restart", async (_, storage) => {
  const slow = gate();
  let runs = 0;
  async function count({ update, store }) {
    if (++runs === 2) await slow.pass();
    return { ...reply(update, `count ${store.n + 1}`), setStore: { n: store.n + 1 } };
  }
  const app = makeApp([["/count", count], alarm, ring], { store: { initial: { n: 0 } } });
  const { bot, ada } = await start(app, { storage: storage() });
  await ada.send("/count");
  await ada.send("/in 5000");
  const cutOff = ada.send("/count");
  await slow.reached;
  await bot.restart();
  await cutOff;
  slow.open();
  await bot.advance(5000);
  expect([said(ada), runs, await bot.readStore()]).toEqual([["count 1", "count 2", "5000"], 3, { n: 2 }]);
});

test("a restart can bring a new app to the old state", async () => {
  const { bot, ada } = await start(makeApp([["/set", () => ({ setSession: { word: "kept" } })]]));
  await ada.send("/set");
  await bot.restart(makeApp([["/get", ({ update, session }) => reply(update, session.word)]]));
  await ada.send("/get");
  expect(said(ada)).toEqual(["kept"]);
});

test("live, the clock runs by itself, a timer can be fired early, and each update is traced", async () => {
  const kit = await createKit(makeApp([alarm, ring]), { live: true });
  const traced = [];
  kit.onTrace(({ request }) => traced.push(request.update.event?.name ?? "message"));
  const ada = kit.bot.user("Ada");
  await ada.send("/in 3600000");
  const [{ id }] = kit.timers();
  expect([await kit.fire(id), await kit.fire(id), said(ada)]).toEqual([true, false, ["3600000"]]);
  await ada.send("/in 20");
  await expect.poll(() => said(ada)).toEqual(["3600000", "20"]);
  expect(traced).toEqual(["message", "ring", "message", "ring"]);
  await kit.bot.stop();
});

test("fire takes one timer out of turn, and leaves the clock and the others", async () => {
  const { bot, ada } = await start(
    makeApp([
      ["/set", () => ({ schedule: [1, 2, 3].map((data) => ({ name: "ring", data, afterMs: data * 1000 })) })],
      [event("ring"), ({ update }) => reply(update, `Ring ${update.event.data}`)],
    ]),
  );
  await ada.send("/set");
  const { now } = bot;
  await bot.fire("ring", 1);
  await bot.fire("ring");
  expect([said(ada), bot.now, bot.timers.map(({ data }) => data)]).toEqual([["Ring 2", "Ring 1"], now, [3]]);
  await expect(bot.fire("rung")).rejects.toThrow('No timer "rung" is waiting. Those that wait are ["ring"].');
});
