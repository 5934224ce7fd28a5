// npx tsx test/promises/write-fixture.ts <file.edn | file.db | postgres-url>
// Leaves a storage with finished, waiting and half-done work in it. Dump PostgreSQL with pg_dump --inserts --no-owner.
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { COUNT, makeBot } from "./bot-2.js";
import { clockFrom, payment, startStage } from "./stage.js";

const target = process.argv[2];
const isEdn = target.endsWith(".edn");
const storage = isEdn ? undefined : (target.includes("://") ? postgresStorage : sqliteStorage)(target);

function answer({ op, chat_id }) {
  if (op === "sendDocument" || op === "sendGift" || chat_id === 102) return "hang";
  return op === "sendDice" ? "refuse" : "ok";
}

Date.now = clockFrom(0);
const { say, calls, stop } = await startStage(
  makeBot(isEdn ? { path: target } : {}, { isDown: true }),
  storage,
  answer,
);
const script = [
  [1, "/values"],
  [1, "/admin_add 9"],
  [2, "/remind"],
  [3, "/file"],
  [3, "/echo behind the file"],
  [4, "/dice"],
  [5, "/note"],
  [6, "/signup"],
  [6, "Ada"],
  [7, "/search"],
  [8, payment("charge-1")],
  [10, "/gift"],
  [11, "/remind"],
  [1, "/news"],
  [20, "/ask first"],
  [20, "/ask second"],
  [21, "/stall"],
  [21, "/stop"],
  [22, "/slow"],
  [22, "/hold"],
  [23, "/later"],
  [24, "/throw"],
  [25, "/doomed"],
  [26, "/repeat"],
];
const ednScript = [
  [1, "/values"],
  [27, COUNT],
];
for (const [index, [chat, content]] of (isEdn ? ednScript : script).entries()) {
  await say(1_000 + index, chat, content);
  await sleep(300);
}
await sleep(2_000);
// A clean stop tidies the file's record, so the fixture is the file as a kill would leave it.
const asKilled = isEdn && readFileSync(target);
await stop();
if (asKilled) writeFileSync(target, asKilled);
console.log(JSON.stringify(calls, null, 1));
