import { createServer } from "node:http";
import { combine, event, makeApp, makeClient, poll } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate, pause, setUp, tempPath } from "../serving.js";

const news = { op: "sendMessage", request: { text: "News" }, perSecond: 5_000 };
const chatsUpTo = (length) => Array.from({ length }, (_, index) => index + 1);
const to = (chat) => ({ method: "sendMessage", when: ({ chat_id }) => chat_id === chat });

async function serve(routes = [], options = {}) {
  const tools = await setUp();
  const reached = [];
  tools.tg.answer("sendMessage", ({ chat_id }) => reached.push(chat_id));
  const server = await tools.start(makeApp(routes), options);
  async function keys() {
    const found = [];
    for await (const [key] of server.entries("broadcast")) found.push(key);
    return found;
  }
  return { ...tools, server, reached, keys };
}

test("broadcasts with no id go each time, and leave nothing behind", async () => {
  const broadcasts = [[11, 12], [13], []].map((chats) => ({ ...news, chats }));
  const { server, say, reached, keys, warnings } = await serve([["/go", () => ({ broadcasts })]]);
  for (const times of [1, 2]) {
    say(500, "/go");
    await expect.poll(() => reached.length).toBe(3 * times);
    await expect.poll(keys).toEqual([]);
    expect(await server.read("broadcasts")).toBeUndefined();
  }
  expect([reached.sort(), warnings]).toEqual([[11, 11, 12, 12, 13, 13], []]);
});

test("a response that reuses a finished id sends nothing, and is warned of once", async () => {
  const { server, say, reached, warnings } = await serve([
    ["/go", () => ({ broadcast: { ...news, id: "a", chats: [1] } })],
  ]);
  await server.broadcast({ ...news, id: "a", chats: [1] });
  say(500, "/go");
  say(500, "/go");
  await expect.poll(server.metrics).toMatch(/updates_total 2/);
  expect([reached, warnings]).toEqual([[1], [expect.stringContaining("id has been used")]]);
});

test("combine keeps every broadcast, in order", () => {
  const [a, b, c] = ["a", "b", "c"].map((id) => ({ id, cancel: true }));
  expect(combine({ broadcast: a }, {})).toEqual({ broadcast: a });
  expect(combine({ broadcast: a }, { broadcast: b }, { broadcasts: [c] })).toEqual({ broadcasts: [a, b, c] });
  expect(combine({ broadcasts: [a] }, { broadcast: b, broadcasts: [c] })).toEqual({ broadcasts: [a, b, c] });
});

test.each([
  [{}, /`broadcasts` is not a list/],
  [[{ ...news, chats: [1] }, null], /is an object/],
  [[{ ...news, chats: [1] }, { cancel: true }], /id of a broadcast to cancel/],
  [[{ ...news, chats: [1], withinMs: -1 }], /withinMs/],
  [new Array(1_001).fill({ ...news, chats: [1] }), /can hold 1000 broadcasts/],
])("bad broadcasts are refused whole: %#", async (broadcasts, text) => {
  const { say, errors, keys } = await serve([["/go", () => ({ broadcasts })]]);
  say(500, "/go");
  await expect.poll(() => errors[0]?.message).toMatch(text);
  expect(await keys()).toEqual([]);
});

test.each([{ status: 502 }, { retryAfter: 1 }])("a cancel ends the retries after %o", async (fault) => {
  const { server, tg, callsOf, reached } = await serve();
  const lift = tg.fault({ method: "sendMessage", ...fault });
  const result = server.broadcast({ ...news, id: "a", chats: chatsUpTo(5), onFailure: { name: "missed" } });
  await expect.poll(() => server.health().lastError).toBeDefined();
  await expect.poll(() => callsOf("sendMessage").length).toBeGreaterThan(0);
  await server.cancelBroadcast("a");
  await pause(200);
  const tried = callsOf("sendMessage").length;
  lift();
  await pause(1_200);
  expect([await result, reached, callsOf("sendMessage").length]).toEqual([{ sent: 0, failed: 0 }, [], tried]);
  expect([server.health().state, server.metrics()]).toEqual(["running", expect.stringMatching(/events_total 0/)]);
});

test("one that fails for every chat says why, in its progress, the log and health", async () => {
  const { server, tg, warnings } = await serve();
  tg.fault({ method: "sendMessage", status: 400, description: "Bad Request: can't parse entities" });
  await server.broadcast({ ...news, id: "a", chats: chatsUpTo(3) });
  expect(await server.broadcastProgress("a")).toMatchObject({
    failed: 3,
    error: expect.stringContaining("can't parse"),
  });
  await expect.poll(() => warnings).toContain("A broadcast failed for every chat.");
  expect(server.health().lastError.message).toMatch(/every chat.*can't parse/);
});

test("a gateway's 403 page is no block", async () => {
  const { tg } = await setUp();
  const gateway = createServer(async (request, response) => {
    if (request.url.endsWith("/sendMessage")) return void response.writeHead(403).end("<h1>Forbidden</h1>");
    if (!request.url.endsWith("/getUpdates")) response.end(await (await fetch(tg.url + request.url)).text());
  });
  await new Promise((resolve) => gateway.listen(0, "127.0.0.1", resolve));
  const client = makeClient({ token: tg.token, baseUrl: `http://127.0.0.1:${gateway.address().port}` });
  const server = await poll(client, makeApp([]), { logger: { debug() {}, info() {}, warn() {}, error() {} } });
  onTestFinished(async () => {
    gateway.close().closeAllConnections();
    await server.stop();
  });
  await server.broadcast({ ...news, id: "a", chats: [1], withinMs: 400 });
  expect(await server.broadcastProgress("a")).toMatchObject({ failed: 1, blocked: 0 });
});

test("a throttled chat holds up no other, however many, and gets its message after a restart", async () => {
  const options = { storage: sqliteStorage(tempPath("bot.db")), graceMs: 20_000 };
  const { server, start, tg, reached } = await serve([], options);
  const lift = tg.fault({ ...to(2), retryAfter: 3_600 });
  void server.broadcast({ ...news, id: "a", chats: chatsUpTo(3_200).values() });
  await expect.poll(() => reached.length, { timeout: 50_000 }).toBe(3_199);
  await server.stop();
  lift();

  const next = await start(makeApp([]), options);

  expect(await next.broadcast({ ...news, id: "a", chats: chatsUpTo(3_200).values() })).toEqual({
    sent: 3_200,
    failed: 0,
  });
  expect(reached.sort((a, b) => a - b)).toEqual(chatsUpTo(3_200));
}, 60_000);

test("a paid call that was throttled is sent after its wait, and not counted as failed", async () => {
  const { server, tg, reached } = await serve();
  tg.fault({ ...to(1), retryAfter: 1, times: 1 });
  const request = { text: "News", allow_paid_broadcast: true };
  expect(await server.broadcast({ ...news, request, id: "a", chats: [1] })).toEqual({ sent: 1, failed: 0 });
  expect(reached).toEqual([1]);
});

test("a slow broadcast, or a chat that never answers, holds up no other", async () => {
  const { server, tg, reached } = await serve([], { graceMs: 0 });
  tg.fault({ ...to(101), delay: Infinity });
  void server.broadcast({ ...news, id: "slow", perSecond: 1, chats: chatsUpTo(100).map((chat) => chat + 100) });
  await server.broadcast({ ...news, id: "fast", chats: chatsUpTo(60) });
  await expect.poll(() => reached).toContain(102);
  expect(reached.filter((chat) => chat > 100).length).toBeLessThan(30);
});

test("a clock that is set back does not stall one", async () => {
  const { server, reached } = await serve();
  const result = server.broadcast({ ...news, id: "a", perSecond: 20, chats: chatsUpTo(8) });
  await expect.poll(() => reached.length).toBeGreaterThan(0);
  const real = Date.now;
  onTestFinished(vi.spyOn(Date, "now").mockImplementation(() => real() - 600_000).mockRestore);
  expect(await result).toEqual({ sent: 8, failed: 0 });
});

test("with withinMs, the chats that were not reached in time fail, at once", async () => {
  const { server, reached } = await serve();
  const { sent, failed } = await server.broadcast({
    ...news,
    id: "a",
    perSecond: 1,
    withinMs: 500,
    chats: chatsUpTo(100),
  });
  expect([sent, failed]).toEqual([reached.length, 100 - reached.length]);
  expect(sent).toBeLessThan(2);
});

test("an outcome with next goes ahead of what waits in its chat", async () => {
  const [order, { opened, open }] = [[], gate()];
  const { server, say } = await serve([
    [event("got"), () => void order.push("got")],
    [/./, ({ update }) => opened.then(() => void order.push(update.message.text))],
  ]);
  say(1, "first");
  say(1, "second");
  await expect.poll(() => server.health().backlog).toBe(2);
  await server.broadcast({ ...news, id: "a", chats: [1], onResult: { name: "got", next: true } });
  open();
  await expect.poll(() => order).toEqual(["first", "got", "second"]);
});
