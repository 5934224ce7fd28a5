// The same bot in several real processes, which are killed and frozen, as is their database.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { startEmulator } from "tg-ring/testing";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { times } from "../harness.js";
import { PASSWORD, sql, startCluster } from "./cluster.js";

const WORKER = fileURLToPath(new URL("worker.ts", import.meta.url));
const PATIENT = { timeout: 45_000, interval: 100 };

const cluster = await startCluster();
afterAll(cluster.stop);

function message(chat: number, text: string) {
  const from = { id: chat + 1, is_bot: false, first_name: "Ada" };
  const entities = [{ type: "bot_command", offset: 0, length: text.split(" ")[0].length }];
  return { message: { message_id: 1, date: 1, from, chat: { id: from.id, type: "private" }, text, entities } };
}

async function startBot() {
  const [tg, database] = await Promise.all([startEmulator(), cluster.freshUrl()]);
  const children: ChildProcess[] = [];
  const output: Buffer[] = [];
  onTestFinished(async () => {
    for (const child of children) child.kill("SIGKILL");
    await tg.stop();
    expect(output.join("")).not.toContain(PASSWORD);
  });

  async function start(name: string, options = {}) {
    const settings = JSON.stringify({ name, baseUrl: tg.url, token: tg.token, database, ...options });
    const child = spawn(process.execPath, ["--import", "tsx", WORKER, settings]);
    children.push(child);
    const port = await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => output.push(data));
      child.stdout.on("data", (data) => /^ready/m.test(data) && resolve(/^ready (\d+)/m.exec(data)[1]));
      child.on("exit", () => reject(new Error(`Worker ${name} ended:\n${output.join("")}`)));
    });
    return Object.assign(child, { port });
  }

  const values = async (pattern: string) =>
    (await sql(database, "select value::json from tg_ring.state where key like $1", [pattern])).map((row) => row.value);
  const replies = () =>
    tg.calls
      .filter(({ method }) => method === "sendMessage")
      .map(({ params }) => ({ chat: params.chat_id, text: params.text.split(" ")[0], by: params.text.split(" ")[1] }));
  const backlog = async () => (await sql(database, "select from tg_ring.jobs")).length;

  return {
    tg,
    start,
    replies,
    output: () => output.join(""),
    store: async () => (await values("store"))[0],
    send: (chats: number, text: string) => times(chats, (chat) => tg.push(message(chat, text))),
    polling: () => expect.poll(() => tg.calls.some(({ method }) => method === "getUpdates")).toBe(true),
    repliesReach: (count: number) => expect.poll(() => replies().length).toBeGreaterThanOrEqual(count),
    /** Each chat's state took each note once and in order, and each was answered, in order. */
    async expectNotes(chats: number, notes: string[], earlierReplies = 0) {
      await expect.poll(() => values("session:%"), PATIENT).toEqual(times(chats, () => ({ notes })));
      await expect.poll(backlog, PATIENT).toBe(0);
      const answered = (chat) =>
        replies()
          .slice(earlierReplies)
          .flatMap((sent) => (sent.chat === chat + 1 ? [sent.text] : []));
      const withoutEchoes = (texts) => texts.filter((text, index) => text !== texts[index - 1]);
      expect(times(chats, answered).map(withoutEchoes)).toEqual(times(chats, () => notes));
    },
  };
}

const numbers = (count: number) => times(count, String);

test("workers that start together share the chats, lose no store write, and fire each timer once", async () => {
  const bot = await startBot();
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
  const bot = await startBot();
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
  const bot = await startBot();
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
  const bot = await startBot();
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
