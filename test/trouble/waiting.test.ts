// A chat that has to wait keeps no other waiting.
import { Readable } from "node:stream";
import { event, makeApp, on, reply, upload } from "tg-ring";
import { describe, expect, test, vi } from "vitest";
import { pause } from "../serving.js";
import { STORAGES, setStage } from "./stage.js";
import { page, range, refusal, throttle } from "./telegram.js";

const HEALTHY = 999_999;
const echo = () => makeApp([[/./, ({ update }) => reply(update, update.message.text)]]);
const responding = (ops) =>
  makeApp([
    [event("failed"), ({ update }) => reply(update, `failed ${update.event.error.code}`)],
    [/./, ({ update }) => ({ ops: ops(update) })],
  ]);
const onSends = (verdict) => (method, params) =>
  method.startsWith("send") && params.chat_id !== HEALTHY ? verdict(params) : undefined;

describe.each(STORAGES)("on %s", (where) => {
  test.each([
    ["a 429", throttle(30)],
    ["a 500", refusal(500, "Internal Server Error")],
    ["a gateway's 403 page", page(403)],
  ])("1,200 chats that each get %s stop no other, and lose nothing", async (_, verdict) => {
    const { start, telegram, say, pass, texts } = setStage(where);
    telegram.script = onSends(() => verdict);
    const server = await start(echo());
    for (const chat of range(1_200, 1)) say(chat, "hi");
    say(HEALTHY, "hi");
    await pass(where === "memory" ? 14_000 : 200);
    expect([texts(), server.health().state]).toEqual([["hi"], verdict.error_code === 429 ? "running" : "degraded"]);
    telegram.script = () => {};
    await pass(31_000);
    expect([texts().length, server.health()]).toMatchObject([1_201, { state: "running", backlog: 0, parked: 0 }]);
  });

  test("a 5xx is outwaited for 24 repeats and a cut for one, in memory or in the storage", async () => {
    const { start, telegram, say, pass, callsOf } = setStage(where);
    const triesOf = (chat) => callsOf("sendMessage").filter(({ chat_id }) => chat_id === chat).length;
    let tries = 0;
    telegram.script = onSends(({ chat_id }) => (chat_id > 0 ? page(502) : tries++ % 2 ? throttle(1) : "cut"));
    const server = await start(echo());
    for (const chat of [...range(110, 1), -1]) say(chat, "hi");
    await pass(80_000);
    expect([new Set(range(110, 1).map(triesOf)), triesOf(-1)]).toEqual([new Set([25]), 3]);
    expect(server.health()).toMatchObject({ parked: 111, state: "running" });
  });

  test("no repeat is spent while getMe fails too", async () => {
    const { start, telegram, say, pass, texts, callsOf, warnings } = setStage(where);
    await start(echo());
    telegram.script = () => page(502);
    for (const chat of range(150, 1)) say(chat, "hi");
    await pass(300_000);
    telegram.script = () => {};
    await pass(4_000);
    expect([texts().length, callsOf("sendMessage").length]).toEqual([150, 300]);
    expect(warnings.filter((warning) => warning.includes("holding up"))).toHaveLength(1);
  });

  test.each([
    ["spends", { op: "sendGift", request: { user_id: 1, gift_id: "g" } }, {}],
    ["is a send under repeatUnknown: false", { op: "sendDice", request: { chat_id: 1 } }, { repeatUnknown: false }],
  ])("a call that %s is repeated after a 429, and never after a 5xx", async (_, call, clientOptions) => {
    const { start, telegram, say, pass, callsOf } = setStage(where);
    const verdicts = [throttle(1), page(502)];
    telegram.script = onSends(() => verdicts.shift());
    const server = await start(
      responding(() => [call]),
      {},
      clientOptions,
    );
    say(1, "go");
    await pass(10_000);
    expect([callsOf(call.op).length, server.health().parked]).toEqual([2, 1]);
  });

  test("a throttled response goes on from the call that waited, ahead of its chat's next", async () => {
    const { start, telegram, say, pass, texts } = setStage(where);
    const throttled = new Set(["a2", "b1"]);
    telegram.script = onSends(({ text }) => (throttled.delete(text) ? throttle(2) : undefined));
    await start(responding((update) => [1, 2].map((part) => reply(update, update.message.text + part))));
    for (const text of "ab") say(1, text);
    await pass(1_900);
    expect(texts()).toEqual(["a1"]);
    await pass(2_200);
    expect(texts()).toEqual(["a1", "a2", "b1", "b2"]);
  });

  test("throttled uploads of streams, which cannot wait in the storage, stop no other chat", async () => {
    const { start, telegram, say, pass, texts } = setStage(where);
    telegram.script = onSends(() => throttle(600));
    const document = () => upload({ open: () => Readable.from(["a"]), name: "a" });
    const file = (update) => ({
      op: "sendDocument",
      request: { chat_id: update.message.chat.id, document: document() },
    });
    await start(responding((update) => [reply(update, "hi"), file(update)]));
    for (const chat of [...range(1_010, 1), HEALTHY]) say(chat, "hi");
    await pass(14_000);
    expect(texts()).toEqual(["hi"]);
  });

  test("a throttled group with 12,000 updates does not pause intake", async () => {
    const { start, telegram, say, pass, texts } = setStage(where);
    telegram.script = onSends(() => throttle(600));
    const server = await start(echo());
    for (const _ of range(12_000)) say(-5, "hi");
    say(HEALTHY, "hi");
    await pass(3_000);
    expect([texts(), server.health()]).toMatchObject([["hi"], { paused: false, backlog: 12_000 }]);
  });

  test("a given maxBacklog pauses intake, which shows in health", async () => {
    const { start, telegram, say, pass, texts } = setStage(where);
    telegram.script = onSends(() => throttle(5));
    const server = await start(echo(), { maxBacklog: 3 });
    for (const _ of range(3)) say(-5, "hi");
    await pass(1_000);
    expect(server.health()).toMatchObject({ ok: true, paused: true });
    expect(server.metrics()).toContain("tg_ring_paused 1");
    telegram.script = () => {};
    await pass(5_000);
    expect([texts().length, server.health().paused]).toEqual([3, false]);
  });

  test.each([throttle(30), page(502), "cut"])("a chat action is never waited for: %j", async (verdict) => {
    const { start, telegram, say, pass, texts } = setStage(where);
    telegram.script = (method) => (method === "sendChatAction" ? verdict : undefined);
    const typing = { op: "sendChatAction", request: { chat_id: 1, action: "typing" } };
    await start(responding((update) => [typing, reply(update, "hi")]));
    say(1, "hi");
    await pass();
    expect(texts()).toEqual(["hi"]);
  });

  describe("withinMs", () => {
    const greeting = (update) => ({ ...reply(update, "hello"), withinMs: 5_000, onFailure: { name: "failed" } });

    test.each([
      ["fails at once if a 429 asks for longer", [throttle(6)], 100, "failed 429"],
      ["outwaits a shorter one", [throttle(4)], 4_100, "hello"],
      ["counts all its waits", [throttle(3), throttle(3)], 3_100, "failed 429"],
      ["ends the repeats after a 5xx", Array(30).fill(page(502)), 7_000, expect.stringContaining("failed")],
    ])("%s", async (_, verdicts, ms, text) => {
      const { start, telegram, say, pass, texts, callsOf } = setStage(where);
      const left = [...verdicts];
      telegram.script = onSends(({ text }) => (text === "hello" ? left.shift() : undefined));
      await start(responding((update) => [greeting(update)]));
      say(1, "hi");
      await pass(ms);
      const tries = callsOf("sendMessage").filter(({ text }) => text === "hello");
      expect([texts(), tries.at(-1).at - tries[0].at <= 5_000]).toEqual([[text], true]);
    });

    test("counts from the commit, so the wait of an earlier call uses it up", async () => {
      const { start, telegram, say, pass, texts } = setStage(where);
      const verdicts = [throttle(6)];
      telegram.script = onSends(() => verdicts.shift());
      await start(responding((update) => [reply(update, "first"), greeting(update)]));
      say(1, "hi");
      await pass(7_000);
      expect(texts()).toEqual(["first", "failed undefined"]);
    });

    test("still ends a call that was parked and retried", async () => {
      const { start, telegram, say, pass, outwait } = setStage(where);
      telegram.script = onSends(() => throttle(2));
      const server = await start(responding((update) => [{ ...reply(update, "hello"), withinMs: 5_000 }]));
      say(1, "hi");
      await pass(6_000);
      await outwait(server.retryParked((await server.parked())[0].id));
      await pass(6_000);
      expect(server.health()).toMatchObject({ parked: 1, backlog: 0, totals: { rateLimited: 6 } });
    });
  });

  test("the clock stepping back ten minutes holds up neither polling nor a wait", async () => {
    const { start, telegram, say, pass, texts } = setStage(where);
    const verdicts = [throttle(2)];
    telegram.script = onSends(() => verdicts.shift());
    await start(echo());
    say(1, "waited");
    await pass();
    vi.setSystemTime(Date.now() - 600_000);
    say(HEALTHY, "polled");
    await pass(2_500);
    expect(texts()).toEqual(["polled", "waited"]);
  });
});

describe("a press", () => {
  const toast = ({ update }) => ({
    op: "answerCallbackQuery",
    request: { callback_query_id: update.callback_query.id, text: "toast" },
  });
  const app = (handler = toast) =>
    makeApp([
      [
        on("callback_query"),
        async (request) => ({ ops: [(await handler(request)) ?? [], reply(request.update, "pressed")].flat() }),
      ],
      [/./, ({ update }) => pause(Number(update.message.text)).then(() => reply(update, "worked"))],
    ]);

  describe.each(STORAGES)("on %s", (where) => {
    test.each([
      ["returns", toast],
      ["makes", (request) => request.client.invoke(toast(request)).then(() => {})],
    ])("is acknowledged after ten seconds, and the answer that its handler %s is dropped", async (_, handler) => {
      const { start, say, press, pass, texts, callsOf, errors } = setStage(where);
      await start(app(handler));
      say(1, "14000");
      press(1, "p");
      await pass(9_900);
      expect(callsOf("answerCallbackQuery")).toEqual([]);
      await pass(200);
      expect(callsOf("answerCallbackQuery")).toHaveLength(1);
      await pass(5_000);
      const answers = callsOf("answerCallbackQuery").map(({ text }) => text);
      expect([answers, texts(), errors]).toEqual([[undefined], ["worked", "pressed"], []]);
    });

    test("that is handled in time gets its own answer and no other", async () => {
      const { start, say, press, pass, callsOf } = setStage(where);
      await start(app());
      say(1, "9000");
      press(1, "p");
      await pass(20_000);
      expect(callsOf("answerCallbackQuery")).toMatchObject([{ text: "toast" }]);
    });
  });

  test.each(["a slow handler", "a throttled call"])(
    "that was stored before a restart, behind %s, is acknowledged too",
    async (what) => {
      const { start, telegram, say, press, pass, outwait, callsOf } = setStage("SQLite");
      telegram.script = onSends(() => throttle(30));
      const first = await start(app());
      say(1, what === "a slow handler" ? "14000" : "0");
      press(1, "p");
      await pass(3_000);
      await outwait(first.stop());
      await start(app());
      await pass(6_000);
      expect(callsOf("answerCallbackQuery")).toEqual([]);
      await pass(1_200);
      expect(callsOf("answerCallbackQuery")).toMatchObject([{ callback_query_id: "p" }]);
    },
  );
});
