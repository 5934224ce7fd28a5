// Files of schema version 1. What they mean to a running bot is tested in promises/stored.test.ts.
import { copyFileSync, readFileSync } from "node:fs";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { LARGE_JOB, MOST_PARKED } from "../../src/storage/backend.js";
import { connect } from "../../src/storage/sqlite/connection.js";
import { loadDriver } from "../../src/storage/sqlite/drivers.js";
import { openDump } from "../../src/storage/sqlite/dump.js";
import { useTempPaths } from "./folder.js";
import { drive, times } from "./harness.js";

const tempPath = useTempPaths();
const driver = await loadDriver();
const BOT = 1;

/** The fixture, with more rows. If `isKilled`, they are in a log that no one has folded into the file. */
function oldFile(sql = "", isKilled = false) {
  const [path, killed] = [tempPath(), tempPath()];
  copyFileSync(new URL("../fixtures/format-1.sqlite", import.meta.url), path);
  const db = connect(driver, path);
  db.exec(`PRAGMA file.journal_mode = WAL; ${sql}`);
  if (isKilled) for (const suffix of ["", "-wal", "-shm"]) copyFileSync(path + suffix, killed + suffix);
  db.close();
  return isKilled ? killed : path;
}

function addJob(lane, { urgent = 0, sent = 0, body = "", calls = "NULL" }) {
  return `INSERT INTO jobs (bot, lane, urgent, at, tries, sent, body, calls)
    VALUES (${BOT}, '${lane}', ${urgent}, 0, 1, ${sent}, '${body}', ${calls});`;
}

async function open(path) {
  const db = await drive(sqliteStorage(path), BOT);
  onTestFinished(db.backend.close);
  return db;
}

async function contentsOf(path) {
  const { version, bots, close, ...lists } = await openDump(path);
  const contents = bots.map((bot) => Object.values(lists).map((list) => [...list(bot)]));
  close();
  return { version, contents };
}

test.each([false, true])(
  "a file holds the same after its migration as it reads before (killed: %s)",
  async (isKilled) => {
    const path = oldFile(addJob("trial", { sent: 2 }) + addJob("sending", { sent: 1, calls: "'[]'" }), isKilled);
    const before = await contentsOf(path);
    expect(before.contents.at(-1).map((list) => list.length > 0)).toEqual([true, true, true, true, true]);
    expect((await contentsOf(path)).version).toBe(1);
    await (await open(path)).backend.close();
    expect(await contentsOf(path)).toEqual({ ...before, version: 2 });
  },
);

test("a killed server's log is migrated with the file, and trial runs become attempts", async () => {
  const db = await open(oldFile(addJob("trial", { sent: 2 }) + addJob("sending", { sent: 1, calls: "'[]'" }), true));
  expect(await db.claim()).toMatchObject([
    { lane: "trial", sent: 0, attempts: 2, tries: 2 },
    { lane: "sending", sent: 1, attempts: 0, tries: 2 },
  ]);
});

test("old jobs are claimed by their size and urgency", async () => {
  const half = LARGE_JOB / 2;
  const jobs = {
    small: { body: "é".repeat(LARGE_JOB) },
    urgent: { urgent: 1 },
    large: { urgent: 1, body: "x".repeat(half), calls: `'${"x".repeat(half + 1)}'` },
    emoji: { body: "😀".repeat(half + 1) },
  };
  const db = await open(
    oldFile(
      Object.entries(jobs)
        .map(([lane, job]) => addJob(lane, job))
        .join(""),
    ),
  );
  const claim = async (sort) => (await db.sync([], { lanes: 0, urgent: 0, [sort]: 9 })).claimed.map(({ lane }) => lane);
  expect([await claim("lanes"), await claim("urgent"), await claim("large")]).toEqual([
    ["small"],
    ["urgent"],
    ["large", "emoji"],
  ]);
});

test("old parked work is never dropped for newer", async () => {
  const db = await open(
    oldFile(`INSERT INTO parked (bot, kind, at, lane, reason, body) VALUES (${BOT}, 'calls', 0, 'a', '', 'old')`),
  );
  await db.sync(times(MOST_PARKED + 1, () => ({ park: { kind: "calls", lane: "a", body: "new", reason: "" } })));
  expect(await db.backend.parked(0, 1)).toMatchObject([{ body: "old", pinned: true }]);
});

test("a migration that fails near its end leaves the file as it was", async () => {
  const path = oldFile("CREATE INDEX file.jobs_to_cancel ON jobs (at)");
  const bytes = readFileSync(path);
  await expect(open(path)).rejects.toThrow("jobs_to_cancel");
  expect(readFileSync(path).equals(bytes)).toBe(true);
});
