import { chatOf, combine, editText, event, makeApp, reply, userOf } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { describe, expect, test } from "vitest";
import { setUp, tempPath } from "../serving.js";

const sayData = [event("say"), ({ update }) => reply(update, update.event.data)];
const timer = (data, afterMs, key?) => ({ name: "say", data, afterMs, key });
const send = (chat_id, text, extra?) => ({ op: "sendMessage", request: { chat_id, text }, ...extra });
const recorder = (events) => [({ update }) => update.event, ({ update }) => void events.push(update.event)];
const [GROUP, SUPERGROUP] = [-5, -1_000_000_000_005];

describe.each([
  ["memory", () => undefined],
  ["SQLite", () => sqliteStorage(tempPath("bot.db"))],
])("in %s", (_name, makeStorage) => {
  async function run(routes, appOptions?) {
    const tools = await setUp();
    return { ...tools, server: await tools.start(makeApp(routes, appOptions), { storage: makeStorage() }) };
  }

  test("timers fire in order of time; a key replaces and cancels within its chat; months ahead is not now", async () => {
    const { say, texts, server } = await run([
      [
        "/set",
        () => ({ schedule: [timer("replaced", 60_000, "a"), timer("dropped", 60_000, "b"), timer("far", 9e9)] }),
      ],
      [
        "/change",
        () => ({
          schedule: [timer("second", 40, "a"), { name: "say", data: "first", at: new Date(0) }],
          cancel: ["b"],
        }),
      ],
      sayData,
    ]);
    say(2, "/set");
    say(1, "/set");
    say(1, "/change");

    await expect.poll(texts).toEqual(["first", "second"]);
    await expect.poll(() => server.health().timers).toBe(4);
  });

  test("a later cancel in a combination drops an earlier timer", async () => {
    const response = combine(
      { schedule: [timer("dropped", 0, "a")] },
      { cancel: ["a"] },
      { schedule: [timer("kept", 20)] },
    );
    const { say, texts } = await run([["/go", () => response], sayData]);
    say(1, "/go");
    await expect.poll(texts).toEqual(["kept"]);
  });

  test("an event keeps its cause's chat, user and topic, and its data reads back equal", async () => {
    const data = { when: new Date(5), ids: new Set([1n]), $: "plain" };
    const updates = [];
    const { say } = await run([
      [
        "/go",
        () => ({
          schedule: [
            { name: "here", data, afterMs: 0 },
            { name: "there", chat_id: 9, afterMs: 30 },
          ],
        }),
      ],
      [event(["here", "there"]), ({ update }) => void updates.push(update)],
    ]);

    say(SUPERGROUP, "/go", { is_topic_message: true, message_thread_id: 4 });

    await expect
      .poll(() => updates.map((update) => update.event))
      .toEqual([
        { name: "here", data, chat_id: SUPERGROUP, user_id: 7, message_thread_id: 4 },
        { name: "there", chat_id: 9, user_id: 9 },
      ]);
    expect([chatOf(updates[0]).type, userOf(updates[0]).first_name]).toEqual(["supergroup", "Ada"]);
  });

  test("an emitted event runs in its chat, with its session", async () => {
    const { say, texts, server } = await run([
      ["/name", () => ({ setSession: { name: "Ada" } })],
      [event("greet"), ({ update, session }) => reply(update, `${update.event.data} ${session.name}`)],
    ]);
    say(1, "/name");
    await expect.poll(() => server.readSession(1)).toEqual({ name: "Ada" });

    await server.emit({ name: "greet", data: "Hello", chat_id: 1 });

    await expect.poll(texts).toEqual(["Hello Ada"]);
    await expect(server.emit({ name: "x", data: { f() {} } })).rejects.toThrow(/event\.data\.f cannot be stored/);
    await expect(server.emit({ data: 1 })).rejects.toThrow(/needs a `name`/);
  });

  test("outcomes come back as events, and the first failure skips the rest", async () => {
    const events = [];
    const ops = [
      send(1, "one", { onResult: { name: "sent", data: 1 } }),
      send(404, "two", { onFailure: { name: "failed" } }),
      send(1, "three"),
    ];
    const { say, texts, errors } = await run([["/go", () => ({ ops })], recorder(events)]);

    say(1, "/go");

    await expect
      .poll(() => events)
      .toMatchObject([
        { name: "sent", data: 1, chat_id: 1, result: { text: "one" } },
        { name: "failed", chat_id: 1, error: { code: 400, description: "Bad Request: chat not found" } },
      ]);
    expect([texts(), errors]).toEqual([["one"], []]);
  });

  test("a failed call is reported and parked with those after it, and can be retried without its handler", async () => {
    const { say, texts, errors, server } = await run([
      [
        "/go",
        () => ({ ops: [send(1, "one"), send(2, "two"), send(1, "three")], setStore: ({ n = 0 }) => ({ n: n + 1 }) }),
      ],
    ]);
    say(1, "/go");
    await expect
      .poll(() => server.parked())
      .toMatchObject([{ kind: "calls", ops: [send(2, "two"), send(1, "three")] }]);
    expect(errors).toMatchObject([{ code: 400 }]);

    say(2, "now the chat exists");
    const [{ id }] = await server.parked();

    expect([await server.retryParked(id), await server.retryParked(id)]).toEqual([true, false]);
    await expect.poll(texts).toEqual(["one", "two", "three"]);
    expect([await server.parked(), await server.readStore()]).toEqual([[], { n: 1 }]);
  });

  test("while Telegram is unreachable committed calls wait, and then go out in order", async () => {
    const { say, texts, tg, server, errors } = await run([sayData]);
    say(1, "hi");
    await expect.poll(() => server.health().totals.updates).toBe(1);
    const lift = tg.fault({ status: 502 });

    for (const data of ["a", "b", "c"]) await server.emit({ name: "say", data, chat_id: 1 });
    await expect
      .poll(() => tg.calls.filter(({ method, error }) => method === "getMe" && error).length)
      .toBeGreaterThan(1);
    expect(server.health().state).toBe("degraded");
    lift();

    await expect.poll(texts).toEqual(["a", "b", "c"]);
    expect(errors).toEqual([]);
  });

  test("an edit that changes nothing is no failure", async () => {
    const edit = ({ update }) => ({
      ops: [
        { op: "editMessageText", request: { chat_id: 1, message_id: update.event.result.message_id, text: "same" } },
        send(1, "next"),
      ],
    });
    const { say, texts, errors } = await run([
      ["/go", () => send(1, "same", { onResult: { name: "sent" } })],
      [event("sent"), edit],
    ]);
    say(1, "/go");
    await expect.poll(texts).toEqual(["same", "next"]);
    expect(errors).toEqual([]);
  });

  test.each([
    ["old", () => [GROUP, "", { migrate_to_chat_id: SUPERGROUP }]],
    ["new", () => [SUPERGROUP, "", { migrate_from_chat_id: GROUP }]],
  ])("a session and its timers follow a group, told in the %s chat", async (_where, notice) => {
    const count = ({ session: { n = 0 } }) => ({ setSession: { n: n + 1 } });
    const { say, texts, server } = await run([
      ["/count", count],
      ["/set", () => ({ schedule: [timer("moved", 1_500), timer("dropped", 60_000, "a")] })],
      ["/cancel", () => ({ cancel: ["a"] })],
      sayData,
    ]);

    for (const text of ["/count", "/set", "/count"]) say(GROUP, text);
    say(...notice());
    for (const text of ["/count", "/cancel"]) say(SUPERGROUP, text);

    await expect.poll(() => texts(SUPERGROUP)).toEqual(["moved"]);
    expect([await server.readSession(SUPERGROUP), await server.readSession(GROUP)]).toEqual([{ n: 3 }, undefined]);
    expect(server.health().timers).toBe(0);
  });

  test("a call that is refused for a migration goes to the new chat, and so does the session", async () => {
    const { tg, server, texts } = await run([
      [event("say"), ({ update }) => ({ ...reply(update, "hi"), onResult: { name: "said" }, setSession: { n: 1 } })],
      [event("said"), ({ update, session }) => reply(update, `${update.event.chat_id} ${session.n}`)],
    ]);
    const group = tg.group("Club", { members: [tg.user("Ada")] });
    const oldId = group.id;
    tg.answer("getUpdates", []);
    await group.upgrade();

    await server.emit({ name: "say", chat_id: oldId });

    await expect.poll(() => texts(group.id)).toEqual(["hi", `${group.id} 1`]);
    expect(await server.readSession(group.id)).toEqual({ n: 1 });
  });

  test("a call that names a message of the old group does not touch the supergroup's message of that id", async () => {
    const remove = ({ update }) => ({ op: "deleteMessage", request: { chat_id: update.event.chat_id, message_id: 1 } });
    const { tg, server, callsOf, errors } = await run([[event("remove"), remove]]);
    const group = tg.group("Club", { members: [tg.user("Ada")] });
    const oldId = group.id;
    tg.answer("getUpdates", []);
    await group.upgrade();

    await server.emit({ name: "remove", chat_id: oldId });

    await expect.poll(() => errors).toMatchObject([{ parameters: { migrate_to_chat_id: group.id } }]);
    expect(callsOf("deleteMessage").map(({ params }) => params.chat_id)).toEqual([oldId]);
  });

  test("a chain of edits goes on after one that changes nothing", async () => {
    const step = (call, data) => ({ ...call, onResult: { name: "edit", data } });
    const { say, callsOf, errors } = await run([
      ["/go", ({ update }) => step(reply(update, "0%"), ["0%", "100%"])],
      [
        event("edit"),
        ({ update, update: { event } }) => event.data[0] && step(editText(update, event.data[0]), event.data.slice(1)),
      ],
    ]);

    say(1, "/go");

    await expect.poll(() => callsOf("editMessageText").at(-1)?.result?.text).toBe("100%");
    expect(errors).toEqual([]);
  });

  test.each([
    [{ schedule: [{ name: "a" }] }, /either `afterMs` or `at`/],
    [{ schedule: [{ name: "a", at: new Date(Number.NaN) }] }, /no real time/],
    [{ schedule: [{ afterMs: 1 }] }, /schedule\[0\] needs a `name`/],
    [
      { schedule: [{ name: "a", afterMs: 1, data: { url: new URL("a:b") } }] },
      /schedule\[0\]\.data\.url cannot be stored/,
    ],
    [{ onResult: { name: "a", data: () => {} } }, /onResult\.data cannot be stored/],
    [{ cancel: "key" }, /`cancel` is not a list/],
  ])("a bad effect is refused before anything is written or sent: %o", async (effect, message) => {
    const { say, errors, texts, server } = await run([
      ["/go", () => ({ ...send(1, "hi"), setStore: { n: 1 }, ...effect })],
    ]);
    say(1, "/go");
    await expect.poll(() => errors[0]?.message).toMatch(message);
    expect([texts(), await server.readStore()]).toEqual([[], {}]);
  });

  test("metrics count what happened, in the Prometheus format", async () => {
    const { say, tg, server } = await run([
      ["/go", () => ({ ...send(1, "hi"), schedule: [timer("x", 9e6)] })],
      ["/fail", () => "text"],
    ]);
    tg.fault({ method: "sendMessage", retryAfter: 1, times: 1 });
    say(1, "/go");
    say(1, "/fail");

    await expect.poll(() => server.metrics()).toContain("tg_ring_updates_total 2\n");
    const lines = server.metrics().trimEnd().split("\n");
    const expected = [
      "rate_limited_total 1",
      "handler_errors_total 1",
      "timers 1",
      "backlog 0",
      'latency_seconds_bucket{le="+Inf"} 2',
    ];
    expect(lines).toEqual(expect.arrayContaining(expected.map((line) => `tg_ring_${line}`)));
    for (const line of lines)
      expect(line).toMatch(/^(# (HELP|TYPE) tg_ring_\w+ .+|tg_ring_\w+(\{le="[^"]+"\})? [\d.]+)$/);
  });
});
