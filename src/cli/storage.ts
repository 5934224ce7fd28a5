import type { Entry } from "../storage/backend.js";
import { printEdn, stepsLine } from "../storage/edn/index.js";
import { isPostgresUrl } from "../storage/postgres/database.js";
import { copyInto, readState } from "../storage/postgres/transfer.js";
import { type Dump, openDump } from "../storage/sqlite/dump.js";
import { sealStored } from "../values.js";

export function chooseBot(bots: number[], wanted: number | undefined): number {
  const bot = wanted ?? (bots.length === 1 ? bots[0] : undefined);
  if (bot !== undefined && bots.includes(bot)) return bot;
  if (bots.length === 0) throw new Error("This storage holds no bot's data. Check that it is the one your bot uses.");
  const problem = wanted === undefined ? "This storage holds several bots" : `This storage has no bot ${wanted}`;
  throw new Error(`${problem}. Pass --bot with one of these: ${bots.join(", ")}.`);
}

export async function withDump<T>(file: string, exclusive: boolean, use: (dump: Dump) => Promise<T>): Promise<T> {
  const dump = await openDump(file, { exclusive });
  return use(dump).finally(() => dump.close());
}

export async function copy(file: string, url: string, wanted?: number): Promise<void> {
  const copied = await withDump(file, true, async (dump) => {
    const everyBot = wanted === undefined && dump.bots.length > 0;
    return copyInto(url, dump, everyBot ? dump.bots : [chooseBot(dump.bots, wanted)]);
  });
  for (const { bot, state, jobs, timers, parked } of copied) {
    console.log(`Copied bot ${bot}. State keys: ${state}, unfinished: ${jobs}, timers: ${timers}, parked: ${parked}.`);
  }
}

export async function exportState(source: string, wanted?: number, key?: string): Promise<void> {
  const choose = (bots: number[]) => chooseBot(bots, wanted);
  const entries: [string, Entry][] = isPostgresUrl(source)
    ? await readState(source, choose)
    : await withDump(source, false, async (dump) => [...dump.state(choose(dump.bots))]);
  const now = Date.now();
  const live = entries.filter(([, { expiresAt = Infinity }]) => expiresAt > now);
  const state = Object.fromEntries(live.map(([name, { value }]) => [name, value]));
  if (key !== undefined && !Object.hasOwn(state, key)) {
    throw new Error(`Nothing is stored under the key ${JSON.stringify(key)}. Leave --key out to see every key.`);
  }
  const migrated = live.filter(([name, { steps }]) => steps && (key === undefined || name === key));
  const counts = migrated.map(([name, entry]) =>
    key === undefined ? `;; ${JSON.stringify(name)} has had ${entry.steps} of its migrate steps.\n` : stepsLine(entry),
  );
  process.stdout.write(printEdn(key === undefined ? sealStored(state, "state") : state[key]) + counts.join(""));
}
