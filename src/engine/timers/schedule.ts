// An app's own `schedule`: repeating timers for the whole bot, which each start makes true.
import { digestOf, encodeValue } from "../../codec.js";
import type { Timer } from "../../spec.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { seal } from "../../values.js";
import { timerChange } from "./changes.js";

/** Holds a digest of each entry that is set, by its key. */
const SCHEDULE_KEY = "~schedule";
const LANE = "schedule:";

/** Each entry has a lane of its own, so that none waits for another. */
export const isScheduleLane = (lane: string): boolean => lane.startsWith(LANE);

const keyOf = (timer: Timer) => timer.key ?? timer.name;

function digestTimer({ name, data, chat_id, user_id, everyMs, cron, timeZone = "UTC" }: Timer): string {
  return digestOf(encodeValue(seal({ name, data, chat_id, user_id, everyMs, cron, timeZone }, "schedule")));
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
    const stored = (await tx.read<Map<string, string>>(SCHEDULE_KEY)) ?? new Map<string, string>();
    const wanted = new Map(schedule.map((timer) => [keyOf(timer), digestTimer(timer)]));
    for (const key of stored.keys()) if (!wanted.has(key)) timers.push({ lane: LANE + key, cancel: key });
    for (const timer of schedule) {
      const key = keyOf(timer);
      if (stored.get(key) === wanted.get(key)) continue;
      timers.push({ ...timerChange(timer, undefined, tx.now, "schedule"), lane: LANE + key });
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

  return {
    learn,
    applied: () => applying,
    isStored: async () => (await host.state.readCommitted(SCHEDULE_KEY)).version !== 0,
  };
}
