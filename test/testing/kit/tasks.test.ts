import { setTimeout as sleep } from "node:timers/promises";
import { combine, event, makeApp, reply, TaskError, task } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { testBot } from "tg-ring/testing";
import { describe, expect, test } from "vitest";
import { tempPath } from "../../serving.js";
import { gate, said, start } from "./setup.js";

const logger = { debug() {}, info() {}, warn() {}, error() {} };
const forEver = () => new Promise(() => {});

function appOf(options) {
  const job = task("job", options);
  const routes = [
    ["/go", ({ match }) => job.start(match.args, { queue: match.args === "queued" ? "q" : undefined })],
    ["/stop", () => job.cancel()],
    [job.done, ({ update, match }) => reply(update, `done ${match.result}`)],
    [job.failed, ({ update, match }) => reply(update, `failed ${match.error.message}`)],
    [job.cancelled, ({ update }) => reply(update, "cancelled")],
  ];
  return { job, app: makeApp(routes, { tasks: [job] }) };
}

describe.each(["memory", "SQLite"])("in %s", (kind) => {
  async function startJob(options) {
    const { job, app } = appOf(options);
    const storage = kind === "SQLite" ? sqliteStorage(tempPath("bot.sqlite")) : undefined;
    return { job, ...(await start(app, { logger, storage })) };
  }

  test("a task outlasts its action, is listed until it ends, and idle waits for it", async () => {
    const { pass, open } = gate();
    const { bot, ada } = await startJob({ run: () => pass().then(() => sleep(5, "it")) });
    await ada.send("/go queued");
    await ada.send("/go queued");
    const common = { name: "job", data: "queued", queue: "q", chat_id: ada.id };
    expect(bot.tasks).toEqual([
      { ...common, state: "running", attempt: 1 },
      { ...common, state: "waiting", attempt: 0 },
    ]);
    open();
    await bot.idle();
    expect([said(ada), bot.tasks]).toEqual([["done it", "done it"], []]);
  });

  test("one advance steps through several retries of an attempt that takes real time", async () => {
    async function run(_, { attempt }) {
      await sleep(5);
      if (attempt < 5) throw new TaskError(`try ${attempt}`, { retryAfterMs: 1000 });
      return attempt;
    }
    const { bot, ada } = await startJob({ run });
    const began = bot.now;
    await ada.send("/go");
    await bot.advance(3999);
    expect(bot.tasks).toMatchObject([{ state: "waiting", attempt: 4, error: "try 4", at: began + 4000 }]);
    await bot.idle();
    expect(said(ada)).toEqual([]);
    await bot.advance(1);
    expect(said(ada)).toEqual(["done 5"]);
  });

  test("a blocked attempt does not hold up advance, and times out on the bot's clock", async () => {
    const reasons = [];
    const run = (_, { signal }) =>
      new Promise(() => signal.addEventListener("abort", () => reasons.push(signal.reason.name)));
    const { bot, ada } = await startJob({ run, attempts: 2, timeoutMs: 60_000 });
    await ada.send("/go");
    await bot.advance(59_999);
    expect(reasons).toEqual([]);
    await bot.advance(1);
    expect(bot.tasks).toMatchObject([{ state: "waiting", error: expect.stringContaining("timed out") }]);
    await bot.advance(61_000);
    expect([reasons, said(ada)]).toEqual([
      ["TimeoutError", "TimeoutError"],
      [expect.stringMatching(/^failed .* timed out/)],
    ]);
  });

  test("a restart uses up the running attempt, and keeps a retry's time", async () => {
    const run = (data, { attempt }) =>
      attempt > 1 ? data : data === "held" ? forEver() : Promise.reject(new Error("no"));
    const { bot, ada } = await startJob({ run });
    await ada.send("/go failing");
    await ada.send("/go held");
    await bot.restart();
    await bot.idle();
    expect([said(ada), bot.tasks]).toMatchObject([["done held"], [{ data: "failing", state: "waiting" }]]);
    await bot.advance(1000);
    expect([said(ada), bot.tasks]).toEqual([["done held", "done failing"], []]);
  });

  test("a task that is cancelled as it waits leaves the list", async () => {
    const { bot, ada } = await startJob({ run: () => Promise.reject(new Error("no")) });
    await ada.send("/go");
    await bot.idle();
    await ada.send("/stop");
    expect([said(ada), bot.tasks]).toEqual([["cancelled"], []]);
  });

  test("retries that are due, but past the task's concurrency, do not hold up advance", async () => {
    const run = (_, { attempt }) => (attempt > 1 ? forEver() : Promise.reject(new Error("no")));
    const { bot, ada, bob } = await startJob({ run, concurrency: 1 });
    await ada.send("/go");
    await bob.send("/go");
    await bot.advance(2000);
    expect(bot.tasks.map(({ state }) => state).sort()).toEqual(["running", "waiting"]);
  });
});

test("supply stands in for run with a result, an error or a function, until it is lifted", async () => {
  const { job, app } = appOf({ run: () => "real" });
  const { bot, ada } = await start(app, { logger });
  const go = () => ada.send("/go x").then(bot.idle);
  bot.supply(job, 21);
  await bot.restart();
  await go();
  bot.supply("job", new TaskError("down", { final: true }));
  await go();
  const lift = bot.supply(job, (data, { attempt }) => `${data}${attempt}`);
  await go();
  lift();
  await go();
  expect(said(ada)).toEqual(["done 21", "failed down", "done x1", "done real"]);
  expect(() => bot.supply("jbo", 1)).toThrow('not "jbo". It lists ["job"]');
});

test("fire makes one retry, and leaves the clock and the others alone", async () => {
  const { job, app } = appOf({ run: (data) => sleep(5, data) });
  const { bot, ada } = await start(app, { logger });
  const [began, lift] = [bot.now, bot.supply(job, new Error("no"))];
  await ada.send("/go a");
  await ada.send("/go b");
  await bot.idle();
  lift();
  await bot.fire("job", 1);
  expect([said(ada), bot.now, bot.tasks]).toMatchObject([["done b"], began, [{ data: "a", attempt: 1 }]]);
});

test("idle and stop report a task's failure, and a user's action never does", async () => {
  const job = task("job", { attempts: 1, run: (data) => data || Promise.reject(new Error("down")) });
  const routes = [
    ["/go", ({ match }) => job.start(match.args)],
    [job.done, () => Promise.reject(new Error("bad outcome"))],
  ];
  const bot = await testBot(makeApp(routes, { tasks: [job] }));
  await bot.user("Ada").send("/go");
  await bot.user("Ada").send("hello");
  await expect(bot.idle()).rejects.toThrow('The task "job" failed: down');
  await bot.user("Ada").send("/go on");
  await expect(bot.stop()).rejects.toThrow("bad outcome");
});

test("stop lets an attempt end, and aborts one that is blocked", async () => {
  const signals = [];
  const run = (data, { signal }) => (data ? sleep(20, data) : signals.push(signal) && forEver());
  const { bot, ada } = await start(appOf({ run }).app);
  await ada.send("/go");
  await ada.send("/go quick");
  await bot.stop();
  expect([said(ada), signals[0].reason.name]).toEqual([["done quick"], "StopError"]);
});

test("the outcomes of many tasks are no endless chain, but tasks that start each other are", async () => {
  const job = task("job", { run: () => {} });
  const routes = [
    ["/many", () => combine(...Array.from({ length: 1100 }, () => job.start()))],
    ["/loop", () => job.start(true)],
    [job.done, ({ match }) => (match.data ? job.start(true) : undefined)],
  ];
  const { bot, ada } = await start(makeApp(routes, { tasks: [job] }));
  await ada.send("/many");
  await bot.idle();
  await ada.send("/loop");
  await expect(bot.idle()).rejects.toThrow("1000 events in one chat");
}, 30_000);

test("a timer that repeats is listed with its next time, and fire adds one firing", async () => {
  const [fired, listed] = [[], []];
  function tick({ tx }) {
    fired.push(tx.now - began);
    listed.push(...bot.timers);
  }
  const routes = [
    ["/on", () => ({ schedule: [{ name: "tick", everyMs: 1000 }] })],
    [event("tick"), tick],
  ];
  const { bot, ada } = await start(makeApp(routes));
  const began = bot.now;
  await ada.send("/on");
  await bot.advance(2500);
  await bot.fire("tick");
  expect(bot.timers).toEqual([{ name: "tick", key: "tick", chat_id: ada.id, everyMs: 1000, at: began + 3000 }]);
  await bot.advance(500);
  expect([fired, listed]).toEqual([[1000, 2000, 2500, 3000], []]);
});

test("advance runs the app's schedule, and the tasks that it starts, through a restart", async () => {
  const hours = [];
  const job = task("job", { run: (at) => sleep(5).then(() => void hours.push(new Date(at).getUTCHours())) });
  const schedule = [{ name: "tidy", cron: "0 4 * * *" }];
  const { bot } = await start(makeApp([[event("tidy"), ({ tx }) => job.start(tx.now)]], { tasks: [job], schedule }));
  expect(bot.timers).toMatchObject([{ ...schedule[0], timeZone: "UTC" }]);
  await bot.advance(86_400_000);
  await bot.restart();
  await bot.advance(2 * 86_400_000);
  expect([hours, bot.timers.length]).toEqual([[4, 4, 4], 1]);
});
