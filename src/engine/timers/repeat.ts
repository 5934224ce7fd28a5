// Timers that repeat. One rests while its event waits or is handled, and the commit of that event gives it its next time.
// So times that were missed fire once, and none pile up.
import { Cron } from "croner";
import { messageOfError } from "../../logger.js";
import type { Timer } from "../../spec.js";
import type { Job, TimerChange } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";
import { isBasicGroup, movedKeyOf } from "../chats/lanes.js";
import type { Repeat } from "../job-codec.js";

/** The first time after `after`, if there is one. */
export function nextTime(repeat: Repeat, after: number): number | undefined {
  if ("cron" in repeat) return new Cron(repeat.cron, { timezone: repeat.timeZone }).nextRun(new Date(after))?.getTime();
  const { everyMs, from } = repeat;
  return Math.ceil(from + (Math.floor((after - from) / everyMs) + 1) * everyMs);
}

function checkZone(timeZone: unknown, what: string): void {
  try {
    new Intl.DateTimeFormat("en", { timeZone: timeZone as string });
  } catch {
    throw new RangeError(`${what} has the timeZone ${JSON.stringify(timeZone)}. Name one such as "Europe/Berlin".`);
  }
}

/** How a timer repeats, if it does. Throws if it would never fire. */
export function repeatOf({ everyMs, cron, timeZone }: Timer, now: number, what: string): Repeat | undefined {
  if (cron === undefined && timeZone !== undefined) throw new TypeError(`${what} has a \`timeZone\` but no \`cron\`.`);
  if (everyMs !== undefined) {
    if (typeof everyMs === "number" && everyMs >= 1 && everyMs <= 1e15) return { everyMs, from: now };
    throw new RangeError(`${what} has the everyMs ${String(everyMs)}. Give a number of milliseconds, 1 or more.`);
  }
  if (cron === undefined) return undefined;
  const repeat = { cron, timeZone: timeZone ?? "UTC" };
  checkZone(repeat.timeZone, what);
  try {
    // Croner would take a date, and fire once.
    if (typeof cron !== "string" || cron.length > 1000 || cron.includes(":"))
      throw new Error("it is no cron expression");
    if (nextTime(repeat, now) === undefined) throw new Error("that time never comes");
    return repeat;
  } catch (cause) {
    throw new RangeError(
      `${what} cannot use the cron ${JSON.stringify(cron)?.slice(0, 80)}: ${messageOfError(cause)}. ` +
        'Write minute, hour, day, month and weekday, as in "0 9 * * *". For one date, use `at`.',
      { cause },
    );
  }
}

/** Reads what `nextTimes` needs, since that runs within a commit and cannot wait. */
export async function prepareNextTimes({ lane }: Job, { state }: Host): Promise<void> {
  if (isBasicGroup(Number(lane))) await state.load(movedKeyOf(Number(lane)));
}

/** Wakes the timer that fired as `job`. One that is retried from `failed()` has no key, and wakes nothing. */
export function nextTimes({ lane, key, at: firedAt }: Job, repeat: Repeat, { now, state }: Host): TimerChange[] {
  if (key === undefined) return [];
  const at = nextTime(repeat, Math.max(now(), firedAt));
  // If its group has become a supergroup meanwhile, the timer has moved there.
  const movedTo = state.peek(movedKeyOf(Number(lane)))?.value;
  const lanes = movedTo ? [lane, `${movedTo}`] : [lane];
  return lanes.map((lane) => (at === undefined ? { lane, cancel: key } : { lane, resume: key, at }));
}
