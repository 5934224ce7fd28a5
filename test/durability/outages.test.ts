import Database from "libsql";
import { webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { makeBot } from "./app.js";
import { setStage } from "./stage.js";

/** Makes every commit fail, as another program that is writing to the file does. Returns the cure. */
function jam(dbPath) {
  const intruder = new Database(dbPath);
  intruder.exec("BEGIN IMMEDIATE");
  const release = () => void (intruder.open && intruder.close());
  onTestFinished(release);
  return release;
}

test("a failing storage stops intake, confirms nothing, shows in health() and recovers", async () => {
  const { say, texts, callsOf, unconfirmed, dbPath, finishHere, errors } = await setStage();
  const server = await finishHere();
  const release = jam(dbPath);
  say(1, "a");
  await expect.poll(server.health).toMatchObject({ ok: false, state: "degraded" });
  const { lastError } = server.health();
  const polls = callsOf("getUpdates").length;
  say(1, "b");
  expect(lastError.message).toContain("database is locked");
  expect([await unconfirmed(), texts(), callsOf("getUpdates").length]).toEqual([2, [], polls]);

  release();
  await expect.poll(texts).toEqual(["a:1", "b:2"]);
  await expect.poll(unconfirmed).toBe(0);
  expect([server.health().ok, errors]).toEqual([true, []]);
});

test("a server that is stopped while its storage fails leaves the update with Telegram", async () => {
  const { say, texts, unconfirmed, dbPath, finishHere } = await setStage();
  const server = await finishHere();
  const release = jam(dbPath);
  say(1, "a");
  await expect.poll(() => server.health().state).toBe("degraded");
  await server.stop();
  expect(await unconfirmed()).toBe(1);
  release();
  await finishHere();
  expect(texts()).toEqual(["a:1"]);
});

test("a webhook answers 503 while its storage fails, and the repeated post has one effect", async () => {
  const { start, update, texts, dbPath } = await setStage();
  const server = await start(
    makeBot(),
    { storage: sqliteStorage(dbPath), secretToken: "s", answerWithinMs: 50 },
    webhook,
  );
  const headers = { "x-telegram-bot-api-secret-token": "s", "content-type": "application/json" };
  const body = JSON.stringify(update(1, "a"));
  const post = async () =>
    (await server.fetch(new Request("http://localhost/", { method: "POST", headers, body }))).status;
  const release = jam(dbPath);
  expect([await post(), await post(), server.health().state]).toEqual([503, 503, "degraded"]);
  release();
  await expect.poll(post).toBe(200);
  await expect.poll(() => server.health().backlog).toBe(0);
  expect([texts(), await server.readStore()]).toEqual([["a:1"], { total: 1 }]);
});

test("while Telegram takes no calls, committed calls wait, through a restart, and then go out in order", async () => {
  const { tg, say, texts, start, unconfirmed, dbPath, finishHere } = await setStage();
  const lift = tg.fault({ method: "sendMessage", retryAfter: 60 });
  say(1, "/three");
  say(1, "next");
  const server = await start(makeBot(), { storage: sqliteStorage(dbPath), graceMs: 0 });
  await expect.poll(() => server.health().totals.rateLimited).toBe(1);
  await expect.poll(unconfirmed).toBe(0);
  await server.stop();
  lift();
  await finishHere();
  expect(texts()).toEqual(["/three:1", "second", "third", "next:2"]);
});
