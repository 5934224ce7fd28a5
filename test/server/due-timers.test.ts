import { event, makeApp, reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { describe, expect, test } from "vitest";
import { gate, setUp, tempPath } from "../serving.js";

describe.each([
  ["memory", () => undefined],
  ["SQLite", () => sqliteStorage(tempPath("bot.db"))],
])("in %s", (_name, storage) => {
  test("a timer that came due while its chat was busy can still be cancelled", async () => {
    const { start, say, texts } = await setUp();
    const answering = gate();
    const app = makeApp([
      ["/ask", () => ({ schedule: [{ name: "late", afterMs: 0, key: "k" }] })],
      ["/answer", ({ update }) => answering.opened.then(() => ({ ...reply(update, "right"), cancel: ["k"] }))],
      [event("late"), ({ update }) => reply(update, "too late")],
    ]);
    for (const text of ["/ask", "/answer"]) say(1, text);
    const server = await start(app, { storage: storage() });
    await expect.poll(server.health).toMatchObject({ backlog: 2, totals: { updates: 1 } });

    answering.open();

    await expect.poll(() => server.health().backlog).toBe(0);
    expect(texts()).toEqual(["right"]);
  });

  test.each([
    ["one chat", () => 1, { maxBacklog: 100 }],
    ["more chats than can be claimed", (index) => 100 + index, {}],
  ])("a flood of timers in %s leaves room for updates, and all of them fire", async (_where, chatOf, options) => {
    const { client, start, say, texts } = await setUp();
    const [sending, fired] = [gate(), new Set()];
    const schedule = Array.from({ length: 1_500 }, (_, data) => ({
      name: "a",
      data,
      afterMs: 0,
      chat_id: chatOf(data),
    }));
    const app = makeApp([
      ["/flood", () => ({ schedule })],
      ["/ping", ({ update }) => reply(update, "pong")],
      [event("a"), ({ update }) => ({ op: "getChat", request: { chat_id: update.event.data } })],
    ]);
    // Holding these calls here spares the test a thousand connections.
    const { invoke } = client;
    client.invoke = (call, given) =>
      call.op === "getChat" ? sending.opened.then(() => fired.add(call.request.chat_id)) : invoke(call, given);
    const server = await start(app, { ...options, storage: storage() });
    say(1, "/flood");
    await expect.poll(() => server.health().backlog).toBeGreaterThan(10);

    say(2, "/ping");

    await expect.poll(texts).toEqual(["pong"]);
    sending.open();
    await expect.poll(() => fired.size).toBe(1_500);
  });
});
