import { event, makeApp, reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { pause, setUp, tempPath } from "../serving.js";

const news = { id: "news", op: "sendMessage", request: { text: "News" }, perSecond: 5_000 };
const chatsUpTo = (length) => Array.from({ length }, (_, index) => index + 1);
const echo = [/./, ({ update }) => reply(update, update.message.text)];

/** Every chat exists here, and each send is noted with its time. */
async function setUpAudience() {
  const tools = await setUp();
  const sends = [];
  tools.tg.answer("sendMessage", ({ chat_id, text }) => sends.push({ chat_id, text, at: performance.now() }));
  return { ...tools, sends, reached: () => sends.map(({ chat_id }) => chat_id).sort((a, b) => a - b) };
}

test("each chat gets the call once, and a finished id sends nothing again", async () => {
  const { start, reached } = await setUpAudience();
  const server = await start(makeApp([]));
  const progress = [];

  const result = await server.broadcast({ ...news, chats: chatsUpTo(40), onProgress: (now) => progress.push(now) });

  expect(result).toEqual({ sent: 40, failed: 0 });
  expect(progress.at(-1)).toEqual({ state: "done", sent: 40, failed: 0, blocked: 0, total: 40 });
  expect(await server.broadcast({ ...news, chats: chatsUpTo(50) })).toEqual(result);
  expect(await server.broadcast({ ...news, id: "none", chats: [] })).toEqual({ sent: 0, failed: 0 });
  expect(reached()).toEqual(chatsUpTo(40));
  const left = [];
  for await (const [key] of server.entries("broadcast-")) left.push(key);
  expect(left).toEqual([]);
});

test("broadcasts share 30 messages a second by default, and a reply does not wait for them", async () => {
  const { start, sends, say } = await setUpAudience();
  const server = await start(makeApp([echo]));
  const startedAt = performance.now();
  const both = ["a", "b"].map((id) => server.broadcast({ ...news, id, perSecond: undefined, chats: chatsUpTo(45) }));

  say(999, "reply");
  await Promise.all(both);

  expect(sends.at(-1).at - startedAt).toBeGreaterThan((89 * 1000) / 30 - 10);
  expect(sends.findIndex(({ text }) => text === "reply")).toBeLessThan(80);
});

test("no call piles up behind a first one that is slow to leave", async () => {
  const { start, tg } = await setUpAudience();
  const server = await start(makeApp([]), { graceMs: 0 });
  tg.fault({ method: "sendMessage", delay: Infinity, times: 1 });
  const startedAt = performance.now();
  void server.broadcast({ ...news, chats: [1, 2] });

  while (!(await server.broadcastProgress("news"))?.sent) await pause(10);

  expect(performance.now() - startedAt).toBeGreaterThan(990);
});

test("a 429 pauses every send", async () => {
  const { start, tg, sends, reached } = await setUpAudience();
  const server = await start(makeApp([]));
  tg.fault({ method: "sendMessage", retryAfter: 2, times: 1 });
  const startedAt = performance.now();

  await server.broadcast({ ...news, perSecond: 10, chats: chatsUpTo(12) });

  expect(reached()).toEqual(chatsUpTo(12));
  expect(sends.filter(({ at }) => at - startedAt < 2_000).length).toBeLessThan(10);
});

test("blocked chats are counted and reported, and not tried again", async () => {
  const { start, tg, callsOf } = await setUp();
  const [ada, bob] = [tg.user("Ada"), tg.user("Bob")];
  for (const user of [ada, bob]) await user.send("hi");
  await bob.block();
  const missed = [];
  const server = await start(
    makeApp([[event("missed"), ({ update }) => void missed.push([update.event.chat_id, update.event.error.code])]]),
  );

  expect(await server.broadcast({ ...news, chats: [ada.id, bob.id, 404], onFailure: { name: "missed" } })).toEqual({
    sent: 1,
    failed: 2,
  });

  expect(await server.broadcastProgress("news")).toMatchObject({ blocked: 1 });
  await expect
    .poll(() => missed.sort())
    .toEqual([
      [bob.id, 403],
      [404, 400],
    ]);
  expect(callsOf("sendMessage")).toHaveLength(3);
});

test("an iterable is read only as far as needed, and is closed on cancelling", async () => {
  const { start, sends } = await setUpAudience();
  const server = await start(makeApp([]));
  const source = { read: 0, closed: false };
  async function* everyone() {
    try {
      while (source.read < 1_000_000) yield ++source.read;
    } finally {
      source.closed = true;
    }
  }
  const result = server.broadcast({ ...news, perSecond: 100, chats: everyone() });
  await expect.poll(() => sends.length).toBeGreaterThan(5);

  expect(await server.cancelBroadcast("news")).toBe(true);

  await result;
  await expect.poll(async () => (await server.broadcastProgress("news")).sent - sends.length).toBe(0);
  const sentByThen = sends.length;
  await pause(300);
  expect(sends.length - sentByThen).toBeLessThan(2);
  expect(source.read).toBeLessThanOrEqual(5_000);
  expect([source.closed, await server.cancelBroadcast("news")]).toEqual([true, false]);
});

test("after a restart a list goes on by itself", async () => {
  const { start, sends, reached } = await setUpAudience();
  const options = { storage: sqliteStorage(tempPath("bot.db")), graceMs: 20_000 };
  const first = await start(makeApp([]), options);
  const cutOff = first.broadcast({ ...news, perSecond: 30, chats: chatsUpTo(60) }).catch((error) => error.message);
  await expect.poll(() => sends.length).toBeGreaterThan(2);
  await first.stop();
  expect(await cutOff).toMatch(/same id goes on/);

  await start(makeApp([]), options);

  await expect.poll(reached).toEqual(chatsUpTo(60));
});

test("a stop rejects only once the server has stopped, and not at all where nobody listens", async () => {
  const { start, tg, callsOf } = await setUpAudience();
  const server = await start(makeApp([]), { graceMs: 20_000 });
  tg.fault({ method: "sendMessage", delay: 500, times: 1 });
  const job = { ...news, perSecond: 2, chats: chatsUpTo(500) };
  const heard = server.broadcast(job).catch(({ message }) => [server.health().state, message]);
  // Vitest fails the run on an unhandled rejection.
  void server.broadcast({ ...job, id: "unheard" });
  await expect.poll(() => callsOf("sendMessage").length).toBeGreaterThan(0);

  await server.stop();

  expect(await heard).toEqual(["stopped", expect.stringMatching(/Without a storage.*starts over/)]);
  await pause(100);
});

test.each(["cancel", "stop"])("a stalled iterable holds back neither its first chats nor a %s", async (ending) => {
  const { start, reached } = await setUpAudience();
  const server = await start(makeApp([]));
  async function* stalling() {
    yield* [1, 2];
    await new Promise(() => {});
  }
  const result = server.broadcast({ ...news, chats: stalling() }).catch(() => "cut off");
  await expect.poll(() => server.broadcastProgress("news")).toMatchObject({ sent: 2 });

  await (ending === "stop" ? server.stop() : server.cancelBroadcast("news"));

  expect([await result, reached()]).toEqual([ending === "stop" ? "cut off" : { sent: 2, failed: 0 }, [1, 2]]);
});

test("two slow iterables of one id, pausing at different places, reach each chat once", async () => {
  const { start, sends, reached } = await setUpAudience();
  const server = await start(makeApp([]));
  async function* pausingAfter(...places) {
    for (const chat of chatsUpTo(1_100)) {
      yield chat;
      while (places.includes(chat) && sends.length < chat) await pause(10);
    }
  }
  const both = [pausingAfter(3, 700, 1_020), pausingAfter(5, 990, 1_100)];

  const results = await Promise.all(both.map((chats) => server.broadcast({ ...news, chats })));

  expect(results).toEqual(both.map(() => ({ sent: 1_100, failed: 0 })));
  expect(reached()).toEqual(chatsUpTo(1_100));
});

const without = (chats, gone) => chats.filter((chat) => !gone.includes(chat));

test.each([
  ["the same", chatsUpTo(1_100)],
  ["fewer", without(chatsUpTo(1_100), [3, 4, 500, 999, 1_000])],
  ["far fewer", chatsUpTo(1_100).slice(900)],
  ["more", [-3, -2, -1, ...chatsUpTo(1_100)]],
])("an iterable that broke off goes on from its place, when %s chats come before it", async (_, chats) => {
  const { start, reached } = await setUpAudience();
  const server = await start(makeApp([]));
  async function* breaking() {
    yield* chatsUpTo(1_050);
    throw new Error("The query failed.");
  }
  await expect(server.broadcast({ ...news, chats: breaking() })).rejects.toThrow("The query failed.");
  await expect(server.broadcast({ ...news, chats: new Set([5_000]) })).rejects.toThrow(/at 1000.*same order/);

  expect(await server.broadcast({ ...news, chats: chats.values() })).toEqual({ sent: 1_100, failed: 0 });
  expect(reached()).toEqual(chatsUpTo(1_100));
});

test("after a restart an iterable goes on from where it stopped, across its pages", async () => {
  const { start, sends, reached } = await setUpAudience();
  const options = { storage: sqliteStorage(tempPath("bot.db")), graceMs: 20_000 };
  const chats = () => new Set(chatsUpTo(1_100)).values();
  let release;
  async function* stalling() {
    yield* [...chats()].slice(0, 1_050);
    await new Promise((resolve) => {
      release = resolve;
    });
  }
  const first = await start(makeApp([]), options);
  const cutOff = first.broadcast({ ...news, chats: stalling() }).catch(() => "cut off");
  await expect.poll(() => sends.length).toBeGreaterThan(10);
  await first.stop();
  release();
  expect(await cutOff).toBe("cut off");

  const second = await start(makeApp([]), options);

  expect(await second.broadcast({ ...news, chats: chats() })).toEqual({ sent: 1_100, failed: 0 });
  expect(reached()).toEqual(chatsUpTo(1_100));
});

test("a paid call that was in flight when the server was cut off is counted as failed, not repeated", async () => {
  const { start, tg, callsOf } = await setUpAudience();
  const options = { storage: sqliteStorage(tempPath("bot.db")), graceMs: 0 };
  const paid = { ...news, perSecond: 1, request: { text: "News", allow_paid_broadcast: true }, chats: [1, 2] };
  tg.fault({ method: "sendMessage", delay: Infinity, times: 1 });
  const first = await start(makeApp([]), options);
  first.broadcast(paid).catch(() => {});
  await expect.poll(() => callsOf("sendMessage")).toHaveLength(1);
  await first.stop();

  expect(await (await start(makeApp([]), options)).broadcast(paid)).toEqual({ sent: 1, failed: 1 });
  expect(callsOf("sendMessage").map(({ params }) => params.chat_id)).toEqual([1, 2]);
});

test("a response starts one and hears its progress, and another cancels one", async () => {
  const { start, say, reached } = await setUpAudience();
  const heard = [];
  const onProgress = { name: "progress" };
  await start(
    makeApp([
      ["/short", () => ({ broadcast: { ...news, chats: [11, 12], onProgress } })],
      ["/long", () => ({ broadcast: { ...news, id: "long", perSecond: 1, chats: chatsUpTo(100), onProgress } })],
      ["/cancel", () => ({ broadcast: { id: "long", cancel: true } })],
      [event("progress"), ({ update: { event } }) => void heard.push([event.chat_id, event.result.state])],
    ]),
  );

  say(500, "/short");
  await expect.poll(() => heard.at(-1)).toEqual([500, "done"]);
  expect(reached()).toEqual([11, 12]);
  say(500, "/long");
  await expect.poll(() => heard.at(-1)).toEqual([500, "running"]);
  say(500, "/cancel");

  await expect.poll(() => heard.at(-1)).toEqual([500, "cancelled"]);
});

test.each([
  [{ id: "" }, /broadcast's id must be/],
  [{ chats: 5 }, /must be a list or an iterable/],
  [{ chats: [1, { id: 2 }] }, /chats\[1\]/],
  [{ chats: new Array(1_000_001) }, /can hold 1000000 chats/],
  [{ op: undefined }, /needs a call/],
  [{ perSecond: 0 }, /perSecond must be/],
])("a bad broadcast is refused whole: %#", async (change, text) => {
  const { start, sends } = await setUpAudience();
  const server = await start(makeApp([]));
  await expect(server.broadcast({ ...news, chats: [1], ...change })).rejects.toThrow(text);
  expect([sends, await server.broadcastProgress("news")]).toEqual([[], undefined]);
});
