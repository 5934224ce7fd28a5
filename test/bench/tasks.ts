// node --expose-gc --import tsx test/bench/tasks.ts: what tasks cost. It prints a Markdown table, with a column for each
// storage. The bot and the stand-in share this process.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { combine, event, makeApp, makeClient, on, poll, reply, task } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { startCluster } from "../storage/postgres/cluster.js";
import { startStandIn } from "./stand-in.js";

const ROUNDS = 5;
const quiet = () => {};
const logger = { debug: quiet, info: quiet, warn: quiet, error: console.error };
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

async function until(condition) {
  const giveUpAt = performance.now() + 120_000;
  while (!condition()) {
    if (performance.now() > giveUpAt) throw new Error("The run is stuck.");
    await sleep(5);
  }
}

/** `use` gets a running counter bot. With `concurrency`, it lists a quick task and one that runs until it is aborted. */
async function withBot(makeStorage, concurrency, use) {
  const api = await startStandIn();
  const done = { count: 0 };
  const quick = task("quick", { run: () => 1 });
  const endless = task("endless", {
    concurrency,
    run: (_, { signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
  });
  const start = ({ match: { data } }) => combine(...times(data.each, () => ({ quick, endless })[data.name].start()));
  const count = ({ update, session }) => ({
    ...reply(update, `${update.message.text}:${session.count + 1}`),
    setSession: { count: session.count + 1 },
  });
  const taskRoutes = [
    [event("start"), start],
    [quick.done, () => void done.count++],
  ];
  const app = makeApp([[on("text"), count], ...(concurrency ? taskRoutes : [])], {
    session: { initial: { count: 0 } },
    tasks: concurrency ? [quick, endless] : [],
  });
  const client = makeClient({ token: "1:bench", baseUrl: api.url });
  const server = await poll(client, app, { storage: await makeStorage(), graceMs: 0, logger });
  const order = (name, chats, each) =>
    Promise.all(times(chats, (chat) => server.emit({ name: "start", chat_id: 1e6 + chat, data: { name, each } })));
  try {
    return await use({ api, server, order, done });
  } finally {
    await server.stop();
    api.stop();
  }
}

/** Each is started, run, and has its outcome handled. */
const rate = (makeStorage, chats, each) =>
  withBot(makeStorage, 100, async ({ order, done }) => {
    const startedAt = performance.now();
    await order("quick", chats, each);
    await until(() => done.count === chats * each);
    return Math.round((1000 * done.count) / (performance.now() - startedAt));
  });

const heapWhileWaiting = (makeStorage) =>
  withBot(makeStorage, 100, async ({ server, order }) => {
    const heaps = [];
    for (let waiting = 10_000; waiting <= 100_000; waiting += 10_000) {
      await order("endless", 1_000, 10);
      await until(() => server.health().tasks.waiting >= waiting - 100 && server.health().backlog === 0);
      gc();
      heaps.push(Math.round(process.memoryUsage().heapUsed / 1e6));
    }
    return `${heaps[0]} and ${heaps.at(-1)}`;
  });

/** The median time from an update to its reply, one at a time. */
const replyMs = (makeStorage, running) =>
  withBot(makeStorage, 1_000, async ({ api, server, order }) => {
    await order("endless", running, 1);
    await until(() => server.health().tasks.running === running);
    for (let sent = 1; sent <= 400; sent++) {
      api.queue(1, 100);
      await api.answered(sent);
    }
    return median(api.tally.latenciesMs.slice(100));
  });

const updateRate = (makeStorage, concurrency) =>
  withBot(makeStorage, concurrency, async ({ api }) => {
    const startedAt = performance.now();
    api.queue(4_000, 1_000);
    await api.answered(4_000);
    return 1 / (performance.now() - startedAt);
  });

/** The two take turns, so that a slow spell of the machine falls on both. */
async function ratio(measure, baseline) {
  const [over, under] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    under.push(await baseline());
    over.push(await measure());
  }
  return (median(over) / median(under)).toFixed(2);
}

const ROWS = {
  "Tasks a second, from 1,000 chats": (storage) => rate(storage, 1_000, 10),
  "Tasks a second, all from one chat": (storage) => rate(storage, 1, 1_000),
  "Heap in MB with 10,000 and with 100,000 waiting": heapWhileWaiting,
  "A reply's time with 1,000 running, over that with none": (storage) =>
    ratio(
      () => replyMs(storage, 1_000),
      () => replyMs(storage, 0),
    ),
  "Updates a second when the app lists tasks, over when it lists none": (storage) =>
    ratio(
      () => updateRate(storage, 100),
      () => updateRate(storage, undefined),
    ),
};

const cluster = await startCluster();
const folder = mkdtempSync(join(tmpdir(), "tg-ring-bench-"));
const storages = [
  () => sqliteStorage(join(folder, `${crypto.randomUUID()}.db`)),
  async () => postgresStorage(await cluster.freshUrl()),
];
try {
  console.log("| | SQLite | PostgreSQL |\n|---|--:|--:|");
  for (const [name, measure] of Object.entries(ROWS)) {
    const cells = [];
    for (const storage of storages) cells.push((await measure(storage)).toLocaleString("en"));
    console.log(`| ${name} | ${cells.join(" | ")} |`);
  }
} finally {
  await cluster.stop();
  rmSync(folder, { recursive: true });
}
