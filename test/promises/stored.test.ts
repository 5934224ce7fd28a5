// What format 1 stored opens whole, and its unfinished work goes on.
import { copyFileSync, readFileSync } from "node:fs";
import { readEdn } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { tempPath } from "../serving.js";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { LONG_NOTE, makeBot, VALUES } from "./bot-1.js";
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
  SQLite: () => sqliteStorage(copyOf("format-1.sqlite")),
  async PostgreSQL() {
    cluster ??= startCluster();
    const url = await (await cluster).freshUrl();
    await sql(url, readFileSync(fixture("format-1.sql"), "utf8"));
    return postgresStorage(url);
  },
};

async function open(storage, { laterMs = 60_000, store = {} } = {}) {
  const clock = vi.spyOn(Date, "now").mockImplementation(clockFrom(laterMs));
  const stage = await startStage(makeBot(store), storage);
  onTestFinished(async () => {
    await stage.stop();
    clock.mockRestore();
  });
  return stage;
}

test("an EDN file opens with every kind of value", async () => {
  const path = copyOf("format-1.edn");
  expect(readEdn(path)).toEqual(VALUES);
  expect(await (await open(undefined, { store: { path } })).server.readStore()).toEqual(VALUES);
});

describe.each(Object.entries(STORAGES))("%s", (_name, restore) => {
  test("state is whole, and unfinished work goes on from where it stood", async () => {
    const { server, calls, textsTo } = await open(await restore());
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
    const { server, calls, say, press, textsTo } = await open(await restore());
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
      .toEqual([["admitted"], [LONG_NOTE], ["Ada, 36, from afar"], ["Looking for green tea"], ["credited", "no more"]]);
    expect(calls).toContainEqual(expect.objectContaining({ op: "editMessageText", chat_id: 7, message_id: 500 }));
    await expect.poll(() => server.health().timers).toBe(1);
  });

  test("a timer fires with its data", async () => {
    const { server, textsTo } = await open(await restore(), { laterMs: 7_200_000 });
    await expect.poll(() => textsTo(2)).toEqual(["rang"]);
    expect(await server.readSession(2)).toEqual(VALUES);
  });
});
