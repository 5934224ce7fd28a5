// An app's own `schedule`: repeating timers for the whole bot, which each start makes true.
import { digestOf, encodeValue } from "../../codec.js";
import type { Timer } from "../../spec.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { seal } from "../../values.js";
import type { Claim } from "../queue.js";
import { timerChange } from "./changes.js";

const SCHEDULE_KEY = "~schedule";
/** Under that key: the key of each entry that is set, by its lane. */
type Stored = ReadonlyMap<string, string>;
const LANE = "schedule:";
const UNKNOWN_WAIT_MS = 1_000;

/** Each entry has a lane of its own, so that none waits for another. */
export const isScheduleLane = (lane: string): boolean => lane.startsWith(LANE);

const keyOf = (timer: Timer) => timer.key ?? timer.name;

/** Named by all that the entry says, so that a changed entry is another one. */
function laneOf(timer: Timer): string {
  const { name, data, chat_id, user_id, everyMs, cron, timeZone = "UTC" } = timer;
  const fields = { key: keyOf(timer), name, data, chat_id, user_id, everyMs, cron, timeZone };
  return LANE + digestOf(encodeValue(seal(fields, "schedule")));
}

export function checkSchedule(schedule: readonly Timer[]): void {
  if (!Array.isArray(schedule))
    throw new TypeError('schedule must be a list, as in [{ name: "tidy", cron: "0 4 * * *" }].');
  const keys = new Set<string>();
  for (const [index, timer] of schedule.entries()) {
    const what = `The app's schedule[${index}]`;
    if (!timerChange(timer, undefined, Date.now(), what).repeats) {
      throw new TypeError(`${what} needs \`everyMs\` or \`cron\`. Set a timer that fires once from a handler.`);
    }
    if (keys.has(keyOf(timer))) throw new TypeError(`${what} has the same name as another. Give each a \`key\`.`);
    keys.add(keyOf(timer));
  }
}

/** An unchanged entry keeps its next time. Workers that start together conflict on the key, so only one sets each. */
function apply(host: Host, schedule: readonly Timer[]): Promise<void> {
  return mutate(host, async ({ transaction: { tx }, timers }) => {
    const stored = (await tx.read<Stored>(SCHEDULE_KEY)) ?? new Map<string, string>();
    const wanted: Stored = new Map(schedule.map((timer) => [laneOf(timer), keyOf(timer)]));
    for (const [lane, key] of stored) if (!wanted.has(lane)) timers.push({ lane, cancel: key });
    for (const timer of schedule) {
      const lane = laneOf(timer);
      if (!stored.has(lane)) timers.push({ ...timerChange(timer, undefined, tx.now, "schedule"), lane });
    }
    if (timers.length > 0) tx.write(SCHEDULE_KEY, wanted.size > 0 ? wanted : undefined);
  });
}

export function makeSchedule(host: Host, onError: (error: unknown) => void) {
  /** By key. A server may come to know several apps. */
  const entries = new Map<string, Timer>();
  let applying: Promise<void> | undefined;

  function learn(schedule: readonly Timer[]): void {
    if (applying && schedule.every((timer) => entries.get(keyOf(timer)) === timer)) return;
    for (const timer of schedule) entries.set(keyOf(timer), timer);
    applying = (applying ?? Promise.resolve()).then(() => apply(host, [...entries.values()])).catch(onError);
  }

  /** Runs the job of an entry that has fired, unless the entry has been changed or removed since. Never rejects. */
  async function runIfListed(claim: Claim, runJob: (claim: Claim) => Promise<void>): Promise<void> {
    const { id, lane, key, calls } = claim.job;
    // With no key it is retried by hand, and with calls it has been handled.
    if (key === undefined || calls !== undefined) return runJob(claim);
    try {
      // Until the app's manifest is known, there is no telling.
      if (!applying) return void (await claim.record({ job: { id, set: {}, waitMs: UNKNOWN_WAIT_MS } }));
      await applying;
      const stored = (await host.state.readCommitted(SCHEDULE_KEY)).value as Stored | undefined;
      if (!stored?.has(lane)) return void (await claim.record({ job: { id, finish: true } }));
    } catch (error) {
      onError(error);
    }
    if (!claim.isLost) await runJob(claim);
  }

  return {
    learn,
    runIfListed,
    applied: () => applying,
    isStored: async () => (await host.state.readCommitted(SCHEDULE_KEY)).version !== 0,
  };
}
