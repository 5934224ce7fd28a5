import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeApp, makeClient, poll, readEdn, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { startEmulator } from "tg-ring/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { post, SECRET } from "../../server/webhook/posting.js";
import { message } from "../../serving.js";
import { hooks } from "../../storage/harness.js";
import { makeCounter } from "./counter.js";
import { setCounterStage } from "./stage.js";

/** One update is in the store, its reply is in flight, and Telegram has had no confirmation. */
async function afterKill(settings = {}, text = "hello") {
  const stage = await setCounterStage(settings);
  stage.say(1, text);
  await stage.killAt("sendMessage");
  return stage;
}

const copiesOf = (path) =>
  readdirSync(dirname(path))
    .filter((name) => name.endsWith(".bak"))
    .map((name) => readFileSync(join(dirname(path), name), "utf8"));

/** Runs the counter on another Telegram, whose update ids start afresh, for one update. */
async function runElsewhere(ednPath, token, chat) {
  const tg = await startEmulator({ token });
  onTestFinished(tg.stop);
  tg.push(message(chat, "from elsewhere"));
  const server = await poll(makeClient({ token, baseUrl: tg.url }), makeCounter({ ednPath }), { logger: hooks.logger });
  const chats = () => tg.calls.filter(({ method }) => method === "sendMessage").map(({ params }) => params.chat_id);
  await expect.poll(chats).toContain(chat);
  await server.stop();
  return chats();
}

describe("after kill -9", () => {
  test.each([
    { how: "by poll" },
    { how: "by webhook", byWebhook: true },
    { how: "behind a plain wrapper", isWrapped: true },
    { how: "whose handler changed it", said: "/edit" },
  ])("an update $how counts once, keeps its reply's text, and leaves no record", async ({ said, ...settings }) => {
    const { finish, texts, text, ednPath } = await afterKill(settings, said);
    expect([readEdn(ednPath), text()]).toEqual([{ 1: 1 }, expect.stringMatching(/^\{1 1\}\n;; tg-ring bot .*\n$/)]);
    await finish();
    expect([texts(1), text(), copiesOf(ednPath)]).toEqual([[texts(1)[0], texts(1)[0]], "{1 1}\n", []]);
  });

  test.each(["/gift", "/free"])("the call of %s, which spends, is parked and not repeated", async (command) => {
    const { tg, say, killAt, finish, callsOf } = await setCounterStage();
    tg.answer("sendGift", true);
    say(1, command);
    await killAt("sendGift");
    expect(await finish()).toMatchObject([{ reason: expect.stringContaining("fate is unknown") }]);
    expect(callsOf("sendGift")).toHaveLength(1);
  });

  test("a call that spends and had not begun is made", async () => {
    const { tg, finish, callsOf } = await afterKill({}, "/gift");
    tg.answer("sendGift", true);
    expect([await finish(), callsOf("sendGift").length]).toEqual([[], 1]);
  });

  test.each([
    { how: "poll", options: { updateOpts: { limit: 2 } } },
    { how: "webhook", byWebhook: true, options: { answerWithinMs: 200 } },
  ])("slow updates that $how has confirmed early are handled, in order", async (settings) => {
    const { tg, say, spawn, finish, unconfirmed, texts, ednPath } = await setCounterStage(settings);
    say(1, "/slow 1");
    tg.push({ ...message(1, "/slow 2"), event: { name: "forged" } });
    say(1, "/slow 3");
    say(2, "hello");
    const bot = spawn();
    await expect.poll(unconfirmed).toBe(0);
    await bot.kill();
    await finish({ options: {} });
    expect([texts(1), readEdn(ednPath)]).toEqual([["/slow 1", "/slow 2", "/slow 3"], { 1: 3, 2: 1 }]);
  });

  test.each([{ byWebhook: false }, { byWebhook: true }])("an album counts once, with %o", async (settings) => {
    const stage = await setCounterStage({ ...settings, ...{ options: { albumWaitMs: 500 } } });
    for (const message_id of [1, 2, 3]) stage.say(1, "part", { message_id, media_group_id: "album" });
    await stage.killAt("sendMessage");
    await stage.finish();
    expect([stage.counts(1).at(-1), stage.text()]).toEqual([3, "{1 3}\n"]);
  });

  test.each([{ withSqlite: false }, { withSqlite: true }])("an admin is added once, with %o", async (settings) => {
    const { finish, ednPath, texts } = await afterKill(settings, "/admin_add 2");
    await finish();
    expect(readEdn(`${ednPath}.admins`)).toEqual([1, 2]);
    expect(texts(1)).toEqual([texts(1)[0], texts(1)[0]]);
  });

  test("a hand edit is kept, comments and all, and the update does not count again", async () => {
    const { finish, ednPath, text, counts } = await afterKill();
    writeFileSync(ednPath, text().replace("{1 1}", "; Ann's\n{1 41}").replaceAll("\n", "\r\n"));
    await finish();
    expect([text(), counts(1), copiesOf(ednPath)]).toEqual(["; Ann's\r\n{1 41}\r\n", [1], []]);
  });

  test("a damaged record is refused with the remedy", async () => {
    const { ednPath, text } = await afterKill();
    writeFileSync(ednPath, text().slice(0, -20));
    expect(() => makeCounter({ ednPath })).toThrow(/damaged line.*delete it/);
  });

  test("a restored backup misses no new update, and one over a day old sends nothing", async () => {
    const { say, finish, ednPath, text, texts, counts } = await afterKill();
    const backup = text().replace(/"at":\d+/, `"at":${Date.now() - 25 * 3_600_000}`);
    await finish();
    writeFileSync(ednPath, backup);
    say(1, "hello");
    expect(await finish()).toMatchObject([{ kind: "calls", ops: [{ request: { text: texts(1)[0] } }] }]);
    expect([texts(1).length, counts(1), text(), copiesOf(ednPath)]).toEqual([3, [1, 2], "{1 2}\n", [backup]]);
  });

  test("another bot sends none of the calls, skips no update, and keeps the record in a copy", async () => {
    const { ednPath, text, texts } = await afterKill();
    expect([await runElsewhere(ednPath, "999:other", 1), text()]).toEqual([[1], "{1 2}\n"]);
    expect(copiesOf(ednPath)).toEqual([expect.stringContaining(texts(1)[0])]);
  });

  test("a start with the wrong token leaves the record alone", async () => {
    const { tg, ednPath, text } = await afterKill();
    const before = text();
    const client = makeClient({ token: "999:wrong", baseUrl: tg.url });
    await expect(poll(client, makeCounter({ ednPath }), { logger: hooks.logger })).rejects.toThrow();
    expect(text()).toBe(before);
  });

  test("a new update with an old id is handled", async () => {
    const { tg, ednPath, text } = await afterKill();
    expect([(await runElsewhere(ednPath, tg.token, 2)).sort(), text()]).toEqual([[1, 2], "{1 1, 2 1}\n"]);
  });

  test("a storage that is new to the bot takes the work over, and only once", async () => {
    const { tg, finish, dbPath, ednPath, text, counts, callsOf } = await afterKill({}, "/gift");
    tg.answer("sendGift", true);
    const killed = text();
    await finish({ dbPath });
    expect(text()).toBe("{1 1}\n");
    writeFileSync(ednPath, killed);
    await finish({ dbPath });
    expect([counts(1), callsOf("sendGift").length, text()]).toEqual([[1], 1, "{1 1}\n"]);
  });
});

describe("a stop", () => {
  test("that cannot reach Telegram keeps the record, so the update does not count again", async () => {
    const { tg, say, start, finish, callsOf, ednPath, text, counts } = await setCounterStage();
    const heal = tg.fault({ method: "getUpdates", when: ({ offset }) => offset !== undefined, status: 502 });
    say(1, "hello");
    const server = await start(makeCounter({ ednPath }));
    await expect.poll(() => callsOf("getUpdates").length).toBeGreaterThan(3);
    await server.stop();
    heal();
    await finish();
    expect([counts(1), text()]).toEqual([[1], "{1 1}\n"]);
  });

  test("of a webhook leaves no record, and keeps an edit made while it was idle", async () => {
    const { start, update, ednPath, text } = await setCounterStage();
    const server = await start(makeCounter({ ednPath }), { secretToken: SECRET, port: 0, host: "127.0.0.1" }, webhook);
    await post(`http://127.0.0.1:${server.port}`, update(1, "hello"));
    await expect.poll(text).toContain('"unfinished":[]');
    writeFileSync(ednPath, text().replace("{1 1}", "{1 41}"));
    await server.stop();
    expect([text(), copiesOf(ednPath)]).toEqual(["{1 41}\n", []]);
  });
});

describe("beside a storage, a save that never passed", () => {
  async function afterFailedSave() {
    const stage = await setCounterStage({ withSqlite: true });
    const app = makeCounter(stage);
    mkdirSync(stage.ednPath);
    const server = await stage.start(app, { storage: sqliteStorage(stage.dbPath), graceMs: 0 });
    stage.say(1, "hello");
    await expect.poll(() => `${JSON.stringify(server.health().lastError)}`).toContain("Cannot save");
    await server.stop();
    rmSync(stage.ednPath, { recursive: true });
    expect(stage.texts()).toEqual([]);
    return stage;
  }

  test("is finished by the next start", async () => {
    const { finish, text, counts } = await afterFailedSave();
    await finish();
    expect([text(), counts(1)]).toEqual(["{1 1}\n", [1]]);
  });

  test("gives way to a hand edit, and is kept in a copy", async () => {
    const { finish, text, ednPath, warnings } = await afterFailedSave();
    writeFileSync(ednPath, "{1 41}\n");
    await finish();
    expect([text(), copiesOf(ednPath)]).toEqual(["{1 41}\n", ["{1 1}\n"]]);
    expect(warnings.join()).toContain("in the middle of saving it");
  });
});

test("a server and direct calls that share an app lose no write", async () => {
  const { say, start, ednPath, client } = await setCounterStage();
  const app = makeApp([[/./, () => ({ setStore: ({ n }) => ({ n: n + 1 }) })]], {
    store: { path: ednPath, initial: { n: 0 } },
    me: { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" },
  });
  const server = await start(app);
  for (let n = 0; n < 20; n++) {
    say(1, "served");
    await app({ update: { update_id: n, ...message(2, "direct") }, client });
  }
  await expect.poll(() => server.metrics()).toMatch(/updates_total\S* 20\n/);
  expect(readEdn(ednPath)).toEqual({ n: 40 });
});
