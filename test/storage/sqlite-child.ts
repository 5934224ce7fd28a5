// A second process for the SQLite tests: it takes a role and a path.
import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { sqliteStorage } from "../../src/sqlite.js";
import { add, drive, FULL_CAPACITY, finish, put } from "./harness.js";

const [role, path] = process.argv.slice(2);
const db = await drive(sqliteStorage(path)).catch(({ message }) => {
  console.log(JSON.stringify(message));
  process.exit();
});

async function hold() {
  const claimed = await db.claim();
  setInterval(() => {}, 1000);
  return claimed;
}

/** Has the system refuse to let this process's files grow, as a full disk does, and then lifts the limit. */
async function fill() {
  const limitFilesTo = (size) => execFileSync("prlimit", [`--pid=${process.pid}`, `--fsize=${size}:`]);
  const snapshot = async () => [await db.sync(), await db.backend.lane("a", 9), await db.backend.scan("", "", 9)];
  process.on("SIGXFSZ", () => {});
  const [job] = await db.claim(add("a", "first"), add("a", "second"), put("k", "old", 1));
  const before = await snapshot();
  const changes = [
    { seen: 1, ...add("b", "x".repeat(100_000)) },
    { ...finish(job), ...put("k", "new", 2, 1), timers: [{ lane: "a", at: db.now + 5, body: "timer" }] },
    { park: { kind: "update", lane: "a", body: "parked", reason: "why" } },
  ];
  limitFilesTo(statSync(`${path}-wal`).size + 20_000);
  const errors = [];
  for (let attempt = 0; attempt < 2; attempt++)
    await db.sync(changes, FULL_CAPACITY).catch(({ message }) => errors.push(message));
  const during = await snapshot();
  limitFilesTo("unlimited");
  const { verdicts, claimed, counts } = await db.sync(changes, FULL_CAPACITY);
  await db.backend.close();
  return { before, errors, during, verdicts, counts, claimed: claimed.map(({ lane, tries }) => [lane, tries]) };
}

console.log(JSON.stringify(await { hold, fill }[role]()));
