// A response's `schedule` and `cancel`, as changes to the stored timers.
import type { Update } from "../../api.js";
import type { Effects, Timer } from "../../spec.js";
import type { TimerChange } from "../../storage/backend.js";
import { checkKey } from "../../transaction/tx.js";
import { laneOf } from "../chats/lanes.js";
import { checkEvent, eventJob, eventUpdate } from "../events.js";
import { nextTime, repeatOf } from "./repeat.js";

const LAST_DATE_MS = 8.64e15;

function dueTime({ at, afterMs }: Timer, now: number, what: string): number {
  const given = at instanceof Date ? at.getTime() : (at ?? afterMs);
  const time = typeof given === "number" ? given + (at === undefined ? now : 0) : Number.NaN;
  if (Math.abs(time) <= LAST_DATE_MS) return Math.ceil(time);
  throw new RangeError(
    `${what} is due at no real time (${at ?? afterMs}). Give milliseconds, or a valid Date as \`at\`.`,
  );
}

/** `what` names the timer in an error. */
export function timerChange(timer: Timer, cause: Update | undefined, now: number, what: string) {
  checkEvent(timer, what);
  const { name, data, chat_id, user_id, at, afterMs, everyMs, cron } = timer;
  if ([at, afterMs, everyMs, cron].filter((time) => time !== undefined).length !== 1) {
    throw new TypeError(
      `${what} needs either \`afterMs\` or \`at\`, and not both. One that repeats has \`everyMs\` or \`cron\` instead.`,
    );
  }
  const repeat = repeatOf(timer, now, what);
  const key = timer.key ?? (repeat && name);
  if (timer.key !== undefined || repeat) checkKey(key, `${what}.key`);
  const { lane, body } = eventJob({ name, data, chat_id, user_id }, cause, what, repeat);
  if (!repeat) return { lane, body, key, at: dueTime(timer, now, what) };
  return { lane, body, key, at: nextTime(repeat, now) as number, repeats: true };
}

/** A response's `cancel`, then its `schedule`, so that one response can drop a key and set it anew. */
export function timerChanges({ schedule = [], cancel = [] }: Effects, cause: Update, now: number): TimerChange[] {
  if (schedule.length + cancel.length === 0) return [];
  const ownLane = laneOf(eventUpdate({ name: "" }, cause));
  const changes = cancel.map((key, index): TimerChange => {
    checkKey(key, `cancel[${index}]`);
    return { lane: ownLane, cancel: key };
  });
  for (const [index, timer] of schedule.entries()) {
    const change = timerChange(timer, cause, now, `schedule[${index}]`);
    if (!(change.lane === ownLane && "cancelledInOwnChat" in timer)) changes.push(change);
  }
  return changes;
}
