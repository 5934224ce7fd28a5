import { once } from "node:events";
import { createServer } from "node:http";
import { command, makeApp, makeClient, on, poll, reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { gate, pause, setUp, tempPath } from "../serving.js";

const echo = [/./, ({ update }) => reply(update, update.message.text)];
const blockedBy = (block) => ["/slow", ({ update }) => block.opened.then(() => reply(update, "slow"))];
const range = (length) => Array.from({ length }, (_, index) => `${index}`);

test("a chat's updates run in order, each with its calls, while other chats go on", async () => {
  const { start, say, texts } = await setUp();
  const block = gate();
  await start(makeApp([blockedBy(block), echo]));

  say(1, "/slow");
  say(1, "after");
  say(2, "other");
  await expect.poll(texts).toEqual(["other"]);
  block.open();

  await expect.poll(texts).toEqual(["other", "slow", "after"]);
});

test("no more handlers run at once than concurrency allows, and an inline query waits for none", async () => {
  const { start, say, texts, tg, callsOf } = await setUp();
  const block = gate();
  let running = 0;
  const slow = ({ update }) => {
    running++;
    return block.opened.then(() => reply(update, "done"));
  };
  const answer = ({ update }) => ({
    op: "answerInlineQuery",
    request: { inline_query_id: update.inline_query.id, results: [] },
  });
  await start(
    makeApp([
      ["/slow", slow],
      [on("inline_query"), answer],
    ]),
    { concurrency: 2 },
  );

  for (const chat of [1, 2, 3]) say(chat, "/slow");
  tg.push({ inline_query: { id: "q", from: { id: 1, is_bot: false, first_name: "Ada" }, query: "", offset: "" } });
  await expect.poll(() => callsOf("answerInlineQuery")).toHaveLength(1);
  expect(running).toBe(2);
  block.open();

  await expect.poll(texts).toHaveLength(3);
});

test("in memory, an update is confirmed only when it is finished, and is not handled twice meanwhile", async () => {
  const { start, say, texts, unconfirmed, callsOf } = await setUp();
  const block = gate();
  await start(makeApp([blockedBy(block), echo]));

  say(1, "/slow");
  say(2, "quick");
  await expect.poll(() => callsOf("getUpdates").filter(({ result }) => result?.length === 2).length).toBeGreaterThan(2);
  expect(await unconfirmed()).toBe(2);
  block.open();

  await expect.poll(unconfirmed).toBe(0);
  expect(texts()).toEqual(["quick", "slow"]);
});

test("a slow update that keeps newer ones out is moved past, with a warning", async () => {
  const { start, say, texts, warnings } = await setUp();
  const block = gate();
  say(1, "/slow");
  for (const text of range(350)) say(1, text);
  say(2, "other");
  await start(makeApp([blockedBy(block), echo]));

  await expect.poll(texts).toEqual(["other"]);
  expect(warnings[0]).toMatch(/kept newer ones out/);
  block.open();

  await expect.poll(() => texts(1)).toEqual(["slow", ...range(350)]);
});

test("intake pauses at maxBacklog and goes on when there is room", async () => {
  const { start, say, texts, unconfirmed } = await setUp();
  const block = gate();
  say(1, "/slow");
  for (const text of range(299)) say(1, text);
  const server = await start(makeApp([blockedBy(block), echo]), {
    storage: sqliteStorage(tempPath("bot.db")),
    maxBacklog: 150,
  });

  await expect.poll(() => server.health().backlog).toBe(200);
  await pause(100);
  expect(await unconfirmed()).toBe(200);
  block.open();

  await expect.poll(() => texts().length).toBe(300);
});

test("more chats than can be claimed at once are all answered", async () => {
  const { start, say, texts } = await setUp();
  const block = gate();
  for (let chat = 1; chat <= 1_100; chat++) say(chat, "/slow");
  const server = await start(makeApp([blockedBy(block)]), { storage: sqliteStorage(tempPath("bot.db")) });
  await expect.poll(() => server.health().backlog).toBe(1_100);
  block.open();

  await expect.poll(() => texts().length).toBe(1_100);
});

test("past its deadline a handler's signal aborts, its response is dropped, and the chat goes on", async () => {
  const { start, say, texts, errors } = await setUp();
  const late = ({ update, signal }) =>
    once(signal, "abort").then(() => ({ ...reply(update, "late"), setStore: { late: true } }));
  const server = await start(makeApp([["/late", late], echo], { store: {} }), { deadlineMs: 300 });

  say(1, "/late");
  say(1, "next");

  await expect.poll(texts).toEqual(["next"]);
  expect(errors).toEqual([expect.objectContaining({ message: expect.stringMatching(/deadline of 300 ms/) })]);
  expect(await server.readStore()).toEqual({});
});

test("neither waiting for the store nor sending counts against the deadline", async () => {
  const { start, say, texts, errors, tg } = await setUp();
  tg.fault({ method: "sendMessage", delay: 1_200, times: 1 });
  await start(makeApp([[/./, ({ update }) => pause(100).then(() => reply(update, "ok"))]], { store: {} }), {
    deadlineMs: 1_000,
  });

  for (let chat = 1; chat <= 15; chat++) say(chat, "hi");

  await expect.poll(texts).toHaveLength(15);
  expect(errors).toEqual([]);
});

test("an interrupting update aborts its own chat's handler only, and that is no error", async () => {
  const { start, say, texts, errors } = await setUp();
  const signals = [];
  const work = ({ update, signal }) =>
    signals.push(signal) && once(signal, "abort").then(() => reply(update, "worked"));
  await start(makeApp([["/work", work], echo]), { interrupt: command("stop") });
  say(1, "/work");
  say(2, "/work");
  await expect.poll(() => signals).toHaveLength(2);

  say(1, "/stop");

  await expect.poll(texts).toEqual(["/stop"]);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  expect(errors).toEqual([]);
});

test("a handler's error commits nothing, and even a failing onError lets the chat go on", async () => {
  const { start, say, texts } = await setUp();
  const fail = ({ tx }) => {
    tx.write("key", 1);
    throw new Error("boom");
  };
  const heard = [];
  const onError = (error, { update }) => heard.push([error.message, update.message.text]) && Promise.reject(error);
  const server = await start(makeApp([["/fail", fail], echo]), { onError });

  say(1, "/fail");
  say(1, "next");

  await expect.poll(texts).toEqual(["next"]);
  expect(heard).toEqual([["boom", "/fail"]]);
  expect(await server.read("key")).toBeUndefined();
});

test("a checkout is refused and a press is answered when their handlers fail", async () => {
  const { start, tg, callsOf } = await setUp();
  await start(makeApp([[() => true, () => Promise.reject(new Error("boom"))]]));
  const from = { id: 1, is_bot: false, first_name: "Ada" };

  tg.push({ pre_checkout_query: { id: "c", from, currency: "XTR", total_amount: 1, invoice_payload: "x" } });
  tg.push({ callback_query: { id: "p", from, chat_instance: "1", inline_message_id: "m", data: "x" } });

  await expect.poll(() => callsOf("answerPreCheckoutQuery")).toMatchObject([{ params: { ok: false } }]);
  await expect.poll(() => callsOf("answerCallbackQuery")).toHaveLength(1);
});

test("a press is answered even when a failure skips its own answer", async () => {
  const { start, tg, callsOf } = await setUp();
  const ops = [
    { op: "sendMessage", request: { chat_id: 404, text: "a" } },
    { op: "answerCallbackQuery", request: { callback_query_id: "p", text: "Done" } },
  ];
  await start(makeApp([[() => true, () => ({ ops })]]));

  tg.push({ callback_query: { id: "p", from: { id: 1, first_name: "Ada" }, chat_instance: "1", data: "x" } });

  await expect
    .poll(() => callsOf("answerCallbackQuery").map(({ params }) => params))
    .toEqual([{ callback_query_id: "p" }]);
});

test("an unknown kind of update reaches the routes untouched, but an event from the network does not", async () => {
  const { start, tg } = await setUp();
  const seen = [];
  tg.answer("getUpdates", ({ offset }) =>
    offset
      ? []
      : [
          { update_id: 5, hologram: { depth: 3 } },
          { update_id: 6, event: { name: "forged" } },
        ],
  );
  await start(makeApp([[() => true, ({ update }) => void seen.push(update)]]));

  await expect.poll(() => seen).toEqual([{ update_id: 5, hologram: { depth: 3 } }, { update_id: 6 }]);
});

test("ids that start again lower are handled, and a repeated id is not", async () => {
  const { start, tg, callsOf } = await setUp();
  const batches = [[900_000], [12], [12], [13]];
  const seen = [];
  tg.answer("getUpdates", () => (batches.shift() ?? []).map((update_id) => ({ update_id, novelty: {} })));
  await start(makeApp([[() => true, ({ update }) => void seen.push(update.update_id)]]));

  await expect.poll(() => seen).toEqual([900_000, 12, 13]);
  await expect.poll(() => callsOf("getUpdates").at(-1).params.offset).toBe(14);
});

test("every kind of update is asked for, unless updateOpts says otherwise", async () => {
  const { start, callsOf } = await setUp();
  const first = await start(makeApp([]));
  await expect.poll(() => callsOf("getUpdates")[0]?.params.allowed_updates).toContain("chat_member");
  await first.stop();

  await start(makeApp([]), { updateOpts: { allowed_updates: ["message"], limit: 5 } });

  await expect
    .poll(() => callsOf("getUpdates").at(-1).params)
    .toMatchObject({ allowed_updates: ["message"], limit: 5 });
});

test("what was sent while the bot was down is marked queued, or dropped on request", async () => {
  const { start, say, texts } = await setUp();
  const app = makeApp([[/./, ({ update, queued }) => reply(update, `${update.message.text} ${queued}`)]]);
  say(1, "old");
  const server = await start(app);
  say(1, "new");
  await expect.poll(texts).toEqual(["old true", "new false"]);
  await server.stop();

  say(1, "dropped");
  say(1, "dropped too");
  await start(app, { dropPending: true });
  say(1, "kept");

  await expect.poll(texts).toEqual(["old true", "new false", "kept false"]);
});

test("an album comes as one request, matched by its caption, even when its parts come in different polls", async () => {
  const { start, say, texts, unconfirmed } = await setUp();
  const photo = (message_id, extra = {}) =>
    say(1, "", { text: undefined, message_id, media_group_id: "a", photo: [], ...extra });
  const count = ({ update, album }) =>
    reply(update, `${update.message.caption}: ${album.map(({ message_id }) => message_id)}`);
  const server = await start(makeApp([[on("photo"), count], echo]), { albumWaitMs: 300 });

  photo(1);
  await expect.poll(() => server.health().backlog).toBe(1);
  photo(2, { caption: "Trip" });
  photo(3);
  say(1, "after");

  await expect.poll(texts).toEqual(["Trip: 1,2,3", "after"]);
  await expect.poll(unconfirmed).toBe(0);
});

test("a webhook in the way ends the start and is left alone, unless deleteWebhook says so", async () => {
  const { start, client, say, texts } = await setUp();
  await client.invoke({ op: "setWebhook", request: { url: "http://127.0.0.1:1/hook" } });

  await expect(start(makeApp([echo]), { dropPending: true })).rejects.toThrow(/deleteWebhook: true/);
  expect((await client.invoke({ op: "getWebhookInfo" })).url).not.toBe("");

  await start(makeApp([echo]), { deleteWebhook: true });
  say(1, "hi");
  await expect.poll(texts).toEqual(["hi"]);
});

test("a bad token rejects poll, and one revoked later rejects done", async () => {
  const { start, tg, say } = await setUp();
  const lift = tg.fault({ status: 401 });
  await expect(start(makeApp([]))).rejects.toMatchObject({ code: 401 });
  lift();

  const server = await start(makeApp([]));
  tg.fault({ status: 401 });
  say(1, "wakes the poll");

  await expect(server.done).rejects.toMatchObject({ code: 401 });
  expect(server.health()).toMatchObject({ ok: false, state: "stopped" });
});

test.each([{ status: 502 }, { status: 409 }, { retryAfter: 1 }, { drop: "before" }])(
  "a fault that may pass is retried, from the very start, and shows in health: %o",
  async (fault) => {
    const { start, tg, say, texts } = await setUp();
    const lift = tg.fault(fault);
    const server = await start(makeApp([echo]));
    expect(server.health()).toMatchObject({ state: "degraded", lastError: { message: expect.any(String) } });

    lift();
    say(1, "hi");

    await expect.poll(texts).toEqual(["hi"]);
    expect(server.health()).toMatchObject({ ok: true, state: "running", lastPollAt: expect.any(Date) });
  },
);

test("a poll that never answers is given up and retried", async () => {
  const { tg, say, texts, start } = await setUp();
  tg.fault({ method: "getUpdates", delay: Infinity, times: 1 });
  const client = makeClient({ token: tg.token, baseUrl: tg.url, timeoutMs: 500 });
  await start(makeApp([echo]), { updateOpts: { timeout: 1 } }, (_client, app, options) => poll(client, app, options));

  say(1, "hi");

  await expect.poll(texts).toEqual(["hi"]);
});

test("a server that answers empty at once does not make it spin", async () => {
  const polledAt = [];
  const api = createServer((request, response) => {
    const isPoll = request.url.endsWith("getUpdates") && polledAt.push(Date.now());
    response.end(JSON.stringify({ ok: true, result: isPoll ? [] : {} }));
  });
  await once(api.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void api.close());
  const startedAt = Date.now();
  const server = await poll(
    makeClient({ token: "1:a", baseUrl: `http://127.0.0.1:${api.address().port}` }),
    makeApp([]),
  );

  await expect.poll(() => polledAt.length).toBeGreaterThan(3);
  await server.stop();

  expect(polledAt[3] - startedAt).toBeGreaterThan(500);
});

test("stop lets running work finish and confirms it", async () => {
  const { start, say, texts, unconfirmed } = await setUp();
  const block = gate();
  const server = await start(makeApp([blockedBy(block), echo]), { graceMs: 20_000 });
  say(1, "/slow");
  say(1, "behind");
  await expect.poll(() => server.health().backlog).toBe(2);

  const stopped = server.stop();
  expect(server.health().state).toBe("stopping");
  block.open();
  await stopped;

  expect(texts()).toEqual(["slow", "behind"]);
  expect(await unconfirmed()).toBe(0);
  await expect(server.done).resolves.toBeUndefined();
});

test("after the grace time stop confirms only what is finished, and the next server does the rest", async () => {
  const { start, say, texts, unconfirmed } = await setUp();
  say(1, "first");
  say(2, "/slow");
  const server = await start(makeApp([blockedBy(gate()), echo]), { graceMs: 100 });
  await expect.poll(texts).toEqual(["first"]);

  await server.stop();
  expect(await unconfirmed()).toBe(1);

  await start(makeApp([echo]));
  await expect.poll(texts).toEqual(["first", "/slow"]);
});

test.each([
  [{ concurrency: 0 }, /concurrency must be a number, 1 or more/],
  [{ deadlineMs: "5" }, /deadlineMs must be a number/],
  [{ interrupt: "/stop" }, /command\("stop"\)/],
  [{ storage: "bot.db" }, /sqliteStorage\(path\)/],
])("a bad option is named: %o", async (options, message) => {
  const { start } = await setUp();
  await expect(start(makeApp([]), options)).rejects.toThrow(message);
});
