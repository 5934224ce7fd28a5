// Runs a bot in several real processes, on one emulator and one database.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished } from "vitest";
import { times } from "../harness.js";
import { PASSWORD, sql } from "./cluster.js";

export const PATIENT = { timeout: 45_000, interval: 100 };

export function message(chat: number, text: string) {
  const from = { id: chat + 1, is_bot: false, first_name: "Ada" };
  const entities = [{ type: "bot_command", offset: 0, length: text.split(" ")[0].length }];
  return { message: { message_id: 1, date: 1, from, chat: { id: from.id, type: "private" }, text, entities } };
}

export async function startBot(database: string, emulatorOptions = {}, program = "worker.ts") {
  const path = fileURLToPath(new URL(program, import.meta.url));
  const tg = await startEmulator(emulatorOptions);
  const id = Number.parseInt(tg.token, 10);
  const children: ChildProcess[] = [];
  const output: Buffer[] = [];
  onTestFinished(async () => {
    for (const child of children) child.kill("SIGKILL");
    await tg.stop();
    expect(output.join("")).not.toContain(PASSWORD);
  });

  async function start(name: string, options = {}) {
    const settings = JSON.stringify({ name, baseUrl: tg.url, token: tg.token, database, ...options });
    const child = spawn(process.execPath, ["--import", "tsx", path, settings], {
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    children.push(child);
    const port = await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => output.push(data));
      child.stdout.on("data", (data) => /^ready/m.test(data) && resolve(/^ready (\d+)/m.exec(data)[1]));
      child.on("exit", () => reject(new Error(`Worker ${name} ended:\n${output.join("")}`)));
    });
    child.on("message", ({ ticket, result }) => child.emit(ticket, result));
    /** Calls a method of the worker's server. */
    const call = (method: string, argument: unknown) =>
      new Promise((resolve) => {
        const ticket = randomUUID();
        child.once(ticket, resolve);
        child.send({ ticket, method, argument });
      });
    return Object.assign(child, { port, call });
  }

  const values = async (pattern: string) =>
    (await sql(database, "select value::json from tg_ring.state where bot = $1 and key like $2", [id, pattern])).map(
      (row) => row.value,
    );
  const replies = () =>
    tg.calls
      .filter(({ method }) => method === "sendMessage")
      .map(({ params }) => ({ chat: params.chat_id, text: params.text.split(" ")[0], by: params.text.split(" ")[1] }));
  const backlog = async () => (await sql(database, "select from tg_ring.jobs where bot = $1", [id])).length;

  return {
    tg,
    start,
    replies,
    output: () => output.join(""),
    store: async () => (await values("store"))[0],
    send: (chats: number, text: string) => times(chats, (chat) => tg.push(message(chat, text))),
    polling: () => expect.poll(() => tg.calls.some(({ method }) => method === "getUpdates")).toBe(true),
    repliesReach: (count: number) => expect.poll(() => replies().length, PATIENT).toBeGreaterThanOrEqual(count),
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
