// Broadcasts among several real processes.
import { once } from "node:events";
import { afterAll, expect, test } from "vitest";
import { times } from "../harness.js";
import { sql, startCluster } from "./cluster.js";
import { PATIENT, startBot } from "./fleet.js";

const cluster = await startCluster();
afterAll(cluster.stop);

const news = { id: "news", op: "sendMessage", request: { text: "News" } };
const chatsUpTo = (length: number) => times(length, (index) => index + 1);

async function startAudience() {
  const database = await cluster.freshUrl();
  const bot = await startBot(database);
  bot.tg.answer("sendMessage", true);
  const [a, b] = await Promise.all([bot.start("a"), bot.start("b")]);
  const reached = () => bot.replies().map(({ chat }) => chat);
  const leftovers = () => sql(database, "select key from tg_ring.state where key like 'broadcast-%'");

  /** The other is frozen meanwhile, so it is `a` that sends. */
  async function startOnA(job: object) {
    b.kill("SIGSTOP");
    const result = a.call("broadcast", job);
    await bot.repliesReach(1).finally(() => b.kill("SIGCONT"));
    return { result };
  }
  return { bot, a, b, reached: () => reached().sort((x, y) => x - y), leftovers, startOnA };
}

test("broadcasts from two processes share 30 messages a second, and one id started in both is sent once", async () => {
  const { a, b, reached, leftovers } = await startAudience();
  const startedAt = performance.now();

  const results = await Promise.all([
    a.call("broadcast", { ...news, id: "a", chats: chatsUpTo(40) }),
    b.call("broadcast", { ...news, id: "b", chats: chatsUpTo(40) }),
    ...[a, b].map((worker) => worker.call("broadcast", { ...news, chats: 40 })),
  ]);

  expect(performance.now() - startedAt).toBeGreaterThan((119 * 1000) / 30 - 10);
  expect(results).toEqual(times(4, () => ({ sent: 40, failed: 0 })));
  expect(reached()).toEqual(chatsUpTo(40).flatMap((chat) => [chat, chat, chat]));
  expect(await leftovers()).toEqual([]);
}, 120_000);

test("a list goes on by itself when its process is killed, and again when the database is", async () => {
  const { bot, a, b, reached, leftovers, startOnA } = await startAudience();
  await startOnA({ ...news, perSecond: 50, chats: chatsUpTo(250) });

  await bot.repliesReach(30);
  a.kill("SIGKILL");
  await bot.repliesReach(120);
  await cluster.killAndRestart();

  const done = { state: "done", sent: 250, failed: 0, blocked: 0, total: 250 };
  await expect.poll(() => b.call("broadcastProgress", "news"), PATIENT).toEqual(done);
  expect([...new Set(reached())]).toEqual(chatsUpTo(250));
  expect(reached().length).toBeLessThanOrEqual(250 + 50);
  expect(await leftovers()).toEqual([]);
}, 120_000);

test("an iterable outlives its process, and is cancelled from another while it runs at full speed", async () => {
  const { bot, a, b, reached, leftovers, startOnA } = await startAudience();
  const job = { ...news, perSecond: 5_000, chats: 1_000_000 };
  await startOnA(job);
  await bot.repliesReach(500);
  a.kill("SIGKILL");
  const c = await bot.start("c");

  const results = [b, c].map((worker) => worker.call("broadcast", job));
  await bot.repliesReach(4_500);
  expect(await c.call("cancelBroadcast", "news")).toBe(true);

  await Promise.all(results);
  for (const worker of [b, c]) worker.kill("SIGTERM");
  await Promise.all([b, c].map((worker) => once(worker, "exit")));
  const distinct = [...new Set(reached())];
  expect(distinct).toEqual(chatsUpTo(distinct.length));
  expect(reached().length - distinct.length).toBeLessThanOrEqual(200);
  expect(await leftovers()).toEqual([]);
}, 120_000);

test("a frozen sender is replaced, and on waking pays for no message again", async () => {
  const { bot, a, b, reached, startOnA } = await startAudience();
  const paid = { ...news, request: { text: "News", allow_paid_broadcast: true }, chats: chatsUpTo(100) };
  const { result } = await startOnA(paid);
  await bot.repliesReach(10);

  a.kill("SIGSTOP");
  const { sent, failed } = await b.call("broadcast", paid);
  a.kill("SIGCONT");

  expect(await result).toEqual({ sent, failed });
  a.kill("SIGTERM");
  await once(a, "exit");
  expect(sent + failed).toBe(100);
  expect(reached()).toEqual([...new Set(reached())]);
  expect(reached().length).toBeGreaterThanOrEqual(sent);
}, 120_000);
