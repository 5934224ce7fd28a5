// The same bot in several real processes, which are killed and frozen, as is their database.
import { once } from "node:events";
import { afterAll, expect, test } from "vitest";
import { times } from "../harness.js";
import { startCluster } from "./cluster.js";
import { message, PATIENT, startBot } from "./fleet.js";

const cluster = await startCluster();
afterAll(cluster.stop);

const numbers = (count: number) => times(count, String);

test("workers that start together share the chats, lose no store write, and fire each timer once", async () => {
  const bot = await startBot(await cluster.freshUrl());
  const workers = await Promise.all(["a", "b", "c"].map((name) => bot.start(name)));
  for (const note of numbers(5)) bot.send(100, `/note ${note}`);
  bot.send(100, "/remind");
  await bot.expectNotes(100, [...numbers(5), "ring"]);
  expect(bot.replies()).toHaveLength(600);
  expect(new Set(bot.replies().map(({ by }) => by))).toEqual(new Set("abc"));

  bot.send(100, "/count");
  await bot.repliesReach(700);
  expect(
    new Set(
      bot
        .replies()
        .slice(600)
        .map(({ text }) => Number(text)),
    ),
  ).toEqual(new Set(times(100, (n) => n + 1)));
  bot.send(100, "/add");
  bot.send(20, "/count");
  await expect.poll(bot.store, PATIENT).toEqual({ n: 220 });
  expect(bot.tg.calls.filter(({ error }) => error?.code === 409)).toEqual([]);

  for (const worker of workers) worker.kill("SIGTERM");
  expect(await Promise.all(workers.map((worker) => once(worker, "exit")))).toEqual(times(3, () => [0, null]));
}, 120_000);

test("the poller and then the database are killed under load, and nothing is lost", async () => {
  const bot = await startBot(await cluster.freshUrl());
  const poller = await bot.start("a");
  await bot.polling();
  await Promise.all([bot.start("b"), bot.start("c")]);
  const notes = numbers(24);
  const sendNotes = (from: number) => notes.slice(from, from + 8).map((note) => bot.send(50, `/note ${note}`));

  sendNotes(0);
  await bot.repliesReach(100);
  poller.kill("SIGKILL");
  await bot.expectNotes(50, notes.slice(0, 8));
  const before = bot.replies().length;
  expect(before).toBeLessThanOrEqual(400 + 50);

  sendNotes(8);
  await bot.repliesReach(before + 100);
  const restarted = cluster.killAndRestart(1000);
  sendNotes(16);
  await restarted;
  await bot.expectNotes(50, notes);
  expect(bot.output()).toContain("Connected to PostgreSQL again");
}, 120_000);

test("a worker frozen while it polls and holds the turn is replaced, commits nothing stale, and works on", async () => {
  const bot = await startBot(await cluster.freshUrl());
  const frozen = await bot.start("a", { freezes: true });
  bot.send(1, "/count");
  await expect.poll(() => bot.output()).toContain("freezing");
  const other = await bot.start("b");
  bot.send(10, "/count");
  await expect.poll(bot.store, PATIENT).toEqual({ n: 11 });
  await bot.repliesReach(11);

  frozen.kill("SIGCONT");
  other.kill("SIGTERM");
  await once(other, "exit");
  bot.send(10, "/note 0");
  await bot.expectNotes(10, ["0"], 11);
  expect(await bot.store()).toEqual({ n: 11 });
  expect(bot.replies().map(({ by }) => by)).toEqual([...times(11, () => "b"), ...times(10, () => "a")]);
}, 120_000);

test("any worker takes webhook posts, and one posted to both counts once", async () => {
  const bot = await startBot(await cluster.freshUrl());
  const workers = await Promise.all(["a", "b"].map((name) => bot.start(name, { secretToken: "secret" })));
  async function post({ port }, update) {
    const headers = { "x-telegram-bot-api-secret-token": "secret", "content-type": "application/json" };
    const { status } = await fetch(`http://127.0.0.1:${port}`, {
      method: "POST",
      headers,
      body: JSON.stringify(update),
    });
    expect(status).toBe(200);
  }
  async function chatAway(chat: number) {
    bot.tg.push(message(chat, "Hello"));
    for (const note of numbers(6).map(Number)) {
      const update = { update_id: 1 + note * 20 + chat, ...message(chat, `/note ${note}`) };
      await Promise.all((note % 3 === 2 ? workers : [workers[note % 3]]).map((worker) => post(worker, update)));
    }
  }
  await Promise.all(times(20, chatAway));
  await bot.expectNotes(20, numbers(6));
  expect(bot.replies()).toHaveLength(120);
}, 120_000);

test("two bots share a database, and the same chats and update ids, without meeting", async () => {
  const database = await cluster.freshUrl();
  const bots = await Promise.all([1001, 1002].map((id) => startBot(database, { token: `${id}:${"x".repeat(35)}` })));
  await Promise.all(bots.map((bot) => bot.start("a")));
  for (const [index, bot] of bots.entries()) {
    bot.send(10, `/note ${index}`);
    bot.send(10, "/remind");
    bot.send(3 + index, "/add");
  }
  for (const [index, bot] of bots.entries()) {
    await bot.expectNotes(10, [`${index}`, "ring"]);
    expect(await bot.store()).toEqual({ n: 3 + index });
  }
}, 120_000);
