// Serves a bot whose tasks note each run in a file. It kills itself in the middle of its `runsToLive`th.
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { makeApp, makeClient, or, poll, task } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";

const { baseUrl, token, dbPath, logPath, runsToLive } = JSON.parse(process.argv[2]);
let runs = 0;

async function run(n, { id, attempt }) {
  appendFileSync(logPath, `${JSON.stringify({ n, id, attempt })}\n`);
  if (++runs === runsToLive) process.kill(process.pid, "SIGKILL");
  await sleep(n % 20);
}

const [once, again] = [task("once", { run, attempts: 1, concurrency: 10 }), task("again", { run, concurrency: 10 })];

function order({ update }) {
  const n = Number(update.message.text);
  return (n % 2 ? once : again).start(n, n % 3 ? {} : { queue: "chat" });
}

function hear({ tx, match }) {
  tx.write(`outcomes:${match.data}`, (old = []) => [...old, match.error?.message ?? "done"]);
}

const routes = [
  [or(once.done, once.failed, again.done, again.failed), hear],
  [/./, order],
];
const app = makeApp(routes, { tasks: [once, again] });
const server = await poll(makeClient({ baseUrl, token }), app, { storage: sqliteStorage(dbPath) });

process.on("disconnect", () => process.exit(2));
process.on("message", async () => {
  const outcomes = [];
  for await (const entry of server.entries("outcomes:")) outcomes.push(entry);
  process.send({ outcomes, health: server.health() });
});
process.send("ready");
