// What each format stored opens whole, and its unfinished work goes on.
import { copyFileSync, readFileSync } from "node:fs";
import { readEdn } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { tempPath } from "../serving.js";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { LONG_NOTE, makeBot as makeBot1, VALUES } from "./bot-1.js";
import { COUNT, makeBot as makeBot2 } from "./bot-2.js";
import { clockFrom, payment, startStage } from "./stage.js";

const NOTE_BUTTON = "~payload:vCXZhjS6RMd5qaF7iBfcSB";
const fixture = (name) => new URL(`../fixtures/${name}`, import.meta.url);

function copyOf(name) {
  const path = tempPath(name);
  copyFileSync(fixture(name), path);
  return path;
}

let cluster;
afterAll(async () => (await cluster)?.stop());

const STORAGES = {
  SQLite: (format) => sqliteStorage(copyOf(`format-${format}.sqlite`)),
  async PostgreSQL(format) {
    cluster ??= startCluster();
    const url = await (await cluster).freshUrl();
    await sql(url, readFileSync(fixture(`format-${format}.sql`), "utf8"));
    return postgresStorage(url);
  },
};

async function open(app, storage, laterMs = 60_000) {
  const clock = vi.spyOn(Date, "now").mockImplementation(clockFrom(laterMs));
  const stage = await startStage(app, storage);
  onTestFinished(async () => {
    await stage.stop();
    clock.mockRestore();
  });
  return stage;
}

test("an EDN file of format 1 opens with every kind of value", async () => {
  const path = copyOf("format-1.edn");
  expect(readEdn(path)).toEqual(VALUES);
  expect(await (await open(makeBot1({ path }))).server.readStore()).toEqual(VALUES);
});

const FORMATS = [
  { format: 1, makeBot: makeBot1, repeating: 0 },
  { format: 2, makeBot: makeBot2, repeating: 3 },
];

describe.each(FORMATS.flatMap((format) => Object.keys(STORAGES).map((name) => ({ ...format, name }))))(
  "format $format, $name",
  ({ format, name, makeBot, repeating }) => {
    const reopen = async (laterMs?) => open(makeBot({}), await STORAGES[name](format), laterMs);

    test("state is whole, and unfinished work goes on from where it stood", async () => {
      const { server, calls, textsTo } = await reopen();
      expect([await server.readStore(), await server.readSession(1)]).toEqual([VALUES, VALUES]);
      expect(await server.read("user:6")).toMatchObject({ id: 6, first_name: "Ada" });

      await expect.poll(() => textsTo(3)).toEqual(["after", "behind the file", "rang"]);
      expect(calls.find(({ op }) => op === "sendDocument").multipart).toMatch(/filename="a.txt".*the bytes/s);
      expect(await server.readSession(3)).toEqual(VALUES);

      await expect.poll(() => server.broadcastProgress("news")).toMatchObject({ state: "done", sent: 2 });
      expect(calls.filter(({ op }) => op === "sendSticker").at(-1)).toMatchObject({ chat_id: 102, sticker: "s" });

      await expect
        .poll(() => server.parked())
        .toMatchObject([
          { reason: expect.stringContaining("no dice"), ops: [{ op: "sendDice", request: { chat_id: 4 } }] },
          { reason: expect.stringContaining("fate is unknown"), ops: [{ op: "sendGift" }] },
        ]);
      expect(calls.map(({ op }) => op)).not.toContain("sendGift");
    });

    test("seen ids, and what the shipped middleware kept, still count", async () => {
      const { server, calls, say, press, textsTo } = await reopen();
      await say(1_000, 9, "/echo a repeat");
      await say(2_000, 9, "/secret");
      await press(2_001, 5, NOTE_BUTTON);
      await say(2_002, 6, "36");
      await say(2_003, 7, "green");
      await say(2_004, 8, payment("charge-1"));
      await say(2_005, 8, payment("charge-2"));
      await say(2_006, 8, "/echo no more");
      await say(2_007, 11, "/forget");

      await expect
        .poll(() => [9, 5, 6, 7, 8].map(textsTo))
        .toEqual([
          ["admitted"],
          [LONG_NOTE],
          ["Ada, 36, from afar"],
          ["Looking for green tea"],
          ["credited", "no more"],
        ]);
      expect(calls).toContainEqual(expect.objectContaining({ op: "editMessageText", chat_id: 7, message_id: 500 }));
      await expect.poll(() => server.health().timers).toBe(1 + repeating);
    });

    test("a timer fires with its data", async () => {
      const { server, textsTo } = await reopen(7_200_000);
      await expect.poll(() => textsTo(2)).toEqual(["rang"]);
      expect(await server.readSession(2)).toEqual(VALUES);
    });
  },
);

const LATER = { laterSteps: [(old) => ({ ...old, later: true })] };

describe("an EDN file of format 2", () => {
  test("sends its unsent calls, and does not handle its update again", async () => {
    const path = copyOf("format-2.edn");
    expect(readEdn(path)).toEqual({ ...VALUES, count: 1 });
    const { server, calls, say, textsTo } = await open(makeBot2({ path }));
    await say(1_001, 27, COUNT);
    await say(1_002, 27, "/echo no more");

    await expect.poll(() => textsTo(27)).toEqual(["after", "no more"]);
    expect(calls.filter(({ op }) => op === "sendDocument")).toMatchObject([
      { multipart: expect.stringMatching(/filename="b.txt".*held bytes/s) },
    ]);
    expect(await server.readStore()).toEqual({ ...VALUES, count: 1 });
  });

  test("goes through only the steps that it has not had", async () => {
    const { server } = await open(makeBot2({ path: copyOf("format-2.edn") }, LATER));
    expect(await server.readStore()).toEqual({ ...VALUES, count: 1, later: true });
  });
});

describe.each(Object.entries(STORAGES))("what format 2 adds, %s", (_name, restore) => {
  test("tasks go on from where they stood, each to one outcome", async () => {
    const { server, textsTo } = await open(makeBot2({}), await restore(2));
    await expect
      .poll(() => [20, 21, 22, 23].map(textsTo))
      .toEqual([["first", "second"], ["cleaned up half", "cancelled"], ["slow done"], ["ordered", "slow done"]]);
    expect(await server.readSession(20)).toEqual({ first: { saved: VALUES, attempt: 2 }, second: { attempt: 1 } });
    // The first had ended when the fixture was written, and the second had yet to be added.
    expect(await server.readSession(22)).toEqual({ data: VALUES, isDown: true });
    expect(await server.readSession(23)).toEqual({ data: VALUES, isDown: false });
    await expect.poll(() => server.health().tasks).toEqual({ waiting: 0, running: 0 });
  });

  test("failed work is listed, and can be tried again", async () => {
    const { server, textsTo } = await open(makeBot2({}), await restore(2));
    const failed = await server.failed();
    expect(failed).toMatchObject([
      { kind: "update", reason: "a bug" },
      { kind: "task", reason: expect.stringContaining("no such feed") },
    ]);
    for (const { id } of failed) await server.retryParked(id);
    await expect.poll(() => [24, 25].map(textsTo)).toEqual([["mended"], ["doomed done"]]);
    expect(await server.readSession(25)).toEqual(VALUES);
    expect(await server.failed()).toEqual([]);
  });

  test("repeating timers and the app's schedule keep their times, fire once, and stay set", async () => {
    const { server, textsTo } = await open(makeBot2({}), await restore(2), 4 * 3_600_000);
    await expect.poll(() => [26, 28].map(textsTo)).toEqual([["hourly", "daily"], ["for the app"]]);
    // These three, and the scene's timeout.
    await expect.poll(() => server.health().timers).toBe(4);
  });

  test("a value goes through only the steps that it has not had", async () => {
    const { server } = await open(makeBot2({}, LATER), await restore(2));
    const migrated = { ...VALUES, later: true };
    expect([await server.readStore(), await server.readSession(1)]).toEqual([migrated, migrated]);
  });
});
