// Tasks and the app's schedule in several real processes.
import { once } from "node:events";
import { afterAll, expect, test } from "vitest";
import { times } from "../harness.js";
import { sql, startCluster } from "./cluster.js";
import { message, PATIENT, startBot } from "./fleet.js";

const cluster = await startCluster();
afterAll(cluster.stop);

async function startWorkers(names: string, options = {}) {
  const url = await cluster.freshUrl();
  const bot = await startBot(url, {}, "task-worker.ts");
  const workers = await Promise.all([...names].map((name) => bot.start(name, options)));
  /** The rest of each line that starts with `word`, in words. */
  const printed = (word: string) =>
    [...bot.output().matchAll(new RegExp(`^${word} (.*)`, "gm"))].map(([, rest]) => rest.split(" "));
  const expectPrinted = (word, count) => expect.poll(() => printed(word).length, PATIENT).toBe(count);
  async function expectOutcomes(chats: number, text: string) {
    await expect.poll(() => sql(url, "select lane from tg_ring.jobs"), PATIENT).toEqual([]);
    const replies = bot.replies().sort((a, b) => a.chat - b.chat);
    expect(replies).toMatchObject(times(chats, (chat) => ({ chat: chat + 1, text })));
  }
  return { ...bot, url, workers, printed, expectPrinted, expectOutcomes };
}

test("tasks spread over workers, and move on from a killed and a frozen one, with one outcome each", async () => {
  const { workers, send, replies, printed, expectPrinted, expectOutcomes, output } = await startWorkers("abc");
  const [killed, frozen, survivor] = workers;
  send(30, "/work");
  await expectPrinted("began", 30);
  expect(
    printed("began")
      .map(([by]) => by)
      .sort()
      .join(""),
  ).toBe(["a", "b", "c"].map((by) => by.repeat(10)).join(""));

  killed.kill("SIGKILL");
  frozen.kill("SIGSTOP");
  survivor.kill("SIGUSR2");
  await expectOutcomes(30, "done");
  expect(printed("began").slice(30)).toEqual(times(20, () => ["c", expect.any(String), "2"]));
  expect(new Set(printed("began").map(([, id]) => id)).size).toBe(30);

  // Its tasks now return too, and must count for nothing.
  frozen.kill("SIGUSR2");
  frozen.kill("SIGCONT");
  await expect.poll(output, PATIENT).toContain("Connected to PostgreSQL again");
  frozen.kill("SIGTERM");
  expect(await once(frozen, "exit")).toEqual([0, null]);
  await expectOutcomes(30, "done");
  expect(replies().map(({ by }) => by)).toEqual(times(30, () => "c"));
}, 120_000);

test("a cancel aborts a task in whichever process runs it", async () => {
  const { tg, send, printed, expectPrinted, expectOutcomes } = await startWorkers("ab");
  send(20, "/work");
  await expectPrinted("began", 20);

  // One chat at a time, so that the worker which polls handles every cancel.
  for (let chat = 0; chat < 20; chat++) {
    tg.push(message(chat, "/cancel"));
    await expectPrinted("aborted", chat + 1);
  }

  await expectOutcomes(20, "cancelled");
  expect(printed("aborted").sort()).toEqual(
    printed("began")
      .map(([by, id]) => [by, id, "AbortError"])
      .sort(),
  );
}, 120_000);

test("each time in the app's schedule fires once, also when workers come and go", async () => {
  const options = { everyMs: 300 };
  const { url, start, workers, printed } = await startWorkers("abc", options);
  const ticks = () => printed("tick").map(([, at]) => Number(at));
  const moreTicks = () => expect.poll(() => ticks().length, PATIENT).toBeGreaterThan(ticks().length + 8);
  await moreTicks();
  await start("d", options);
  for (const worker of workers) worker.kill("SIGTERM");
  await Promise.all(workers.map((worker) => once(worker, "exit")));
  await moreTicks();

  // A slow machine skips times, so any run of ticks is only held to the periods that it spans.
  const all = ticks().sort((a, b) => a - b);
  for (const [index, at] of all.slice(3).entries()) expect(at - all[index]).toBeGreaterThan(options.everyMs);
  expect(await sql(url, "select from tg_ring.timers")).toHaveLength(1);
}, 120_000);
