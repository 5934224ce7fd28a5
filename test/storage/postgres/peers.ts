// Several backends on one database, each standing for a process.
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { postgresStorage } from "tg-ring/postgres";
import { afterAll } from "vitest";
import { type Capacity, type Change, openerOf } from "../../../src/storage/backend.js";
import { FULL_CAPACITY, START, times } from "../harness.js";
import { startCluster } from "./cluster.js";
import { startRelay } from "./relay.js";

export const forever = () => new AbortController().signal;

/** Syncs until it has claimed something. */
export async function claimSome(worker, capacity?: Capacity) {
  for (;;) {
    const { claimed } = await worker.sync([], capacity);
    if (claimed.length > 0) return claimed;
    await sleep(20);
  }
}

export async function startPeers() {
  const cluster = await startCluster();
  const sharedUrl = await cluster.freshUrl();
  const cleanUps: (() => Promise<unknown>)[] = [];
  let bots = 0;
  const newBot = () => ++bots;

  afterAll(async () => {
    await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
    await cluster.stop();
  });

  async function join(bot: number, database: string | pg.Pool = sharedUrl) {
    const seen = { wakes: 0, told: [] as string[], log: [] as unknown[], onNotice(_: string) {} };
    const note = (...line: unknown[]) => void seen.log.push(line);
    const backend = await openerOf(postgresStorage(database))(bot, {
      logger: { debug: note, info: note, warn: note, error: note },
      wake: () => seen.wakes++,
      onNotice: (text) => seen.told.push(text) && seen.onNotice(text),
    });
    cleanUps.push(backend.close);
    const sync = (changes: Change[] = [], capacity: Capacity = FULL_CAPACITY, now = START) =>
      backend.sync({ now, changes, capacity });
    const lock = (name: string, signal = forever()) => backend.lock(name, signal);
    return { ...backend, bot, seen, backend, sync, lock };
  }

  async function withWorkers(count: number, run: (workers: Awaited<ReturnType<typeof join>>[]) => Promise<void>) {
    const bot = newBot();
    const workers = await Promise.all(times(count, () => join(bot)));
    await run(workers).finally(() => Promise.all(workers.map((worker) => worker.close())));
  }

  async function relayed() {
    const relay = await startRelay(sharedUrl);
    cleanUps.push(relay.stop);
    return relay;
  }

  return { cluster, sharedUrl, cleanUps, newBot, join, withWorkers, relayed };
}
