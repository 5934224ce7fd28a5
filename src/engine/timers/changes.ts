import type { Update } from "../../api.js";
import type { Effects, Timer } from "../../spec.js";
import type { TimerChange } from "../../storage/backend.js";
import { checkKey } from "../../transaction/tx.js";
import { laneOf } from "../chats/lanes.js";
import { checkEvent, eventJob, eventUpdate } from "../events.js";

const LAST_DATE_MS = 8.64e15;

function dueTime({ at, afterMs }: Timer, now: number, what: string): number {
  if ((at === undefined) === (afterMs === undefined)) {
    throw new TypeError(`${what} needs either \`afterMs\` or \`at\`, and not both.`);
  }
  const given = at instanceof Date ? at.getTime() : (at ?? afterMs);
  const time = typeof given === "number" ? given + (at === undefined ? now : 0) : Number.NaN;
  if (Math.abs(time) <= LAST_DATE_MS) return Math.ceil(time);
  throw new RangeError(
    `${what} is due at no real time (${at ?? afterMs}). Give milliseconds, or a valid Date as \`at\`.`,
  );
}

/** A response's `cancel`, then its `schedule`, so that one response can drop a key and set it anew. */
export function timerChanges({ schedule = [], cancel = [] }: Effects, cause: Update, now: number): TimerChange[] {
  const dropped = cancel.map((key, index) => {
    checkKey(key, `cancel[${index}]`);
    return { lane: laneOf(eventUpdate({ name: "" }, cause)), cancel: key };
  });
  const set = schedule.map((timer, index) => {
    const what = `schedule[${index}]`;
    checkEvent(timer, what);
    const { name, data, chat_id, key } = timer;
    if (key !== undefined) checkKey(key, `${what}.key`);
    return { ...eventJob({ name, data, chat_id }, cause, what), key, at: dueTime(timer, now, what) };
  });
  return [...dropped, ...set];
}
