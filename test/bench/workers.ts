// npx tsx test/bench/workers.ts: how throughput grows with workers on PostgreSQL. It prints the figures in docs/deploy.md.
import { fork } from "node:child_process";
import { once } from "node:events";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { makeApp, makeClient, on, poll, reply } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { drive, FULL_CAPACITY, finish, put, times } from "../storage/harness.js";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { startStandIn } from "./stand-in.js";

const CHATS = 2_000;
const WAITS_MS = [1_000, 100];
const WARM_UP_MS = 2_000;
const MEASURE_MS = 5_000;
const CONCURRENCY = 100;

async function runWorker({ baseUrl, database, waitMs, writesStore }) {
  async function count({ update, session, store }) {
    if (waitMs) await sleep(waitMs);
    const response = { ...reply(update, `${update.message.text}:${session.n + 1}`), setSession: { n: session.n + 1 } };
    return writesStore ? { ...response, setStore: { n: store.n + 1 } } : response;
  }
  const zero = { initial: { n: 0 } };
  const app = makeApp([[on("message"), count]], { session: zero, ...(writesStore && { store: zero }) });
  const logger = { debug() {}, info() {}, warn() {}, error: console.error };
  const options = { storage: postgresStorage(database), concurrency: CONCURRENCY, logger };
  const server = await poll(makeClient({ token: "1:bench", baseUrl }), app, options);
  process.on("disconnect", server.stop).send("ready");
}

/** How fast `count` grows, after a warm-up. */
async function rateOf(count) {
  await sleep(WARM_UP_MS);
  const [before, startedAt] = [count(), performance.now()];
  await sleep(MEASURE_MS);
  return ((count() - before) * 1000) / (performance.now() - startedAt);
}

/** Runs `measure` while enough updates wait to keep every handler busy. The first worker is the poller. */
async function underLoad(workers, settings, measure) {
  const api = await startStandIn();
  const children = [];
  let feeding: NodeJS.Timeout | undefined;
  async function start() {
    const child = fork(new URL(import.meta.url), [JSON.stringify({ baseUrl: api.url, ...settings })]);
    children.push(child);
    await Promise.race([once(child, "message"), once(child, "exit")]);
    if (!child.connected) throw new Error("A worker did not start.");
  }
  try {
    await start();
    await Promise.all(times(workers - 1, start));
    feeding = setInterval(() => api.queue(workers * CONCURRENCY * 4 - api.unanswered(), CHATS), 20);
    const result = await measure(api, children[0]);
    if (api.tally.wrong > 0) throw new Error(`${api.tally.wrong} replies had a wrong count.`);
    return result;
  } finally {
    clearInterval(feeding);
    for (const child of children) child.kill("SIGKILL");
    api.stop();
  }
}

async function throughput({ tally }) {
  const rate = await rateOf(() => tally.answered);
  if (tally.repeated > 0) throw new Error(`${tally.repeated} replies were repeated.`);
  return rate;
}

/** Seconds from the signal until another worker has taken the last of the poller's chats. */
async function handover(database, poller, signal) {
  const oldest = "select worker from tg_ring.sessions(1) join pg_stat_activity using (pid) order by backend_start";
  const [{ worker }] = await sql(database, oldest);
  await sleep(WARM_UP_MS);
  poller.kill(signal);
  const startedAt = performance.now();
  while ((await sql(database, "select from tg_ring.jobs where worker = $1", [worker])).length > 0) await sleep(100);
  return (performance.now() - startedAt) / 1000;
}

/** An update's three changes (stored, handled, answered) in batches of 100, from two writers, with no bot at all. */
async function storageAlone(database) {
  let [lastId, finished, running] = [0, 0, true];
  const text = "x".repeat(300);
  async function write(db) {
    while (running) {
      const ids = times(100, () => ++lastId);
      const adds = ids.map((id) => ({ seen: id, add: [{ lane: `${id % CHATS}`, body: text }] }));
      const { claimed } = await db.sync(adds, FULL_CAPACITY);
      await db.sync(claimed.map(({ id, lane }) => ({ job: { id, set: { calls: text } }, ...put(lane, { id }, id) })));
      await db.sync(claimed.map(finish));
      finished += claimed.length;
    }
  }
  const writers = await Promise.all(times(2, () => drive(postgresStorage(database))));
  const writing = Promise.all(writers.map(write));
  const rate = await rateOf(() => finished);
  running = false;
  await writing;
  await Promise.all(writers.map(({ backend }) => backend.close()));
  return rate;
}

async function main() {
  const cluster = await startCluster();
  const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
  const whole = (rate) => Math.round(rate).toLocaleString("en");
  try {
    console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`);
    row("Updates a second", "1 worker", "2", "3", "4");
    row(...times(5, () => "---"));
    for (const waitMs of WAITS_MS) {
      const rates = [];
      for (const workers of [1, 2, 3, 4]) {
        rates.push(await underLoad(workers, { database: await cluster.freshUrl(), waitMs }, throughput));
      }
      row(`Handlers wait ${waitMs} ms`, ...rates.map(whole));
    }
    console.log(`\nThe storage alone: ${whole(await storageAlone(await cluster.freshUrl()))} updates a second`);
    const inTurn = await underLoad(2, { database: await cluster.freshUrl(), writesStore: true }, throughput);
    console.log(`Two workers whose handlers take turns at the store: ${whole(inTurn)} updates a second`);
    for (const signal of ["SIGKILL", "SIGSTOP"]) {
      const database = await cluster.freshUrl();
      const seconds = await underLoad(2, { database, waitMs: 500 }, (_, poller) => handover(database, poller, signal));
      console.log(`After ${signal}, a worker's chats have moved in ${seconds.toFixed(1)} s`);
    }
  } finally {
    await cluster.stop();
  }
}

await (process.send ? runWorker(JSON.parse(process.argv[2])) : main());
