// Reading, checking and combining responses.
import type { Op } from "./api.js";
import type { AnyResponse, BotResponse, Effects, NextValue } from "./spec.js";
import { isPlainObject, seal } from "./values.js";

type StatefulResponse<Store, Session> = BotResponse & { setStore?: NextValue<Store>; setSession?: NextValue<Session> };

// Has an overload of its own, or the type of the state would be guessed from where the result is used.
type StatelessResponse = BotResponse & { setStore?: undefined; setSession?: undefined };

// biome-ignore lint/suspicious/noConfusingVoidType: it is whatever a handler returns
type Nothing = undefined | void | false | null;

const CALL_KEYS = ["op", "request", "onResult", "onFailure", "optional"];
const LIST_KEYS = ["ops", "schedule", "cancel", "broadcasts"] as const;
// Alone, or spelt otherwise, `withinMs` may be a key of a middleware's own.
const ALL_CALL_KEYS = [...CALL_KEYS, "withinMs"];
export const EFFECT_KEYS = [...CALL_KEYS, ...LIST_KEYS, "setStore", "setSession", "broadcast"];

const HABITS = new Map([
  ["method", "op"],
  ["params", "request"],
  ["onError", "onFailure"],
  ["setState", "setStore"],
  ["store", "setStore"],
  ["session", "setSession"],
]);

/** At most one letter added, dropped, changed or swapped. */
export function isOneSlipFrom(a: string, b: string): boolean {
  let start = 0;
  while (start < a.length && a[start] === b[start]) start++;
  const same = (skipA: number, skipB: number) => a.slice(start + skipA) === b.slice(start + skipB);
  const swapped = a[start] === b[start + 1] && a[start + 1] === b[start] && same(2, 2);
  return same(1, 1) || same(1, 0) || same(0, 1) || swapped;
}

/** Any other key may be a middleware's own, so only one that looks like a slip counts. */
function effectMeantBy(key: string): string | undefined {
  const plain = key.toLowerCase().replace(/[-_]/g, "");
  const isNear = (effect: string) =>
    effect.length > 3 ? isOneSlipFrom(plain, effect.toLowerCase()) : plain === effect;
  return HABITS.get(key) ?? EFFECT_KEYS.find(isNear);
}

function checkSpelling(object: object, what: string): void {
  for (const key of Object.keys(object)) {
    const meant = EFFECT_KEYS.includes(key) ? undefined : effectMeantBy(key);
    if (!meant) continue;
    throw new TypeError(
      `${what} has the key "${key}", which is no effect. Did you mean "${meant}"? ` +
        "If it is your middleware's own key, have the middleware take it out of the response.",
    );
  }
}

function checkCall(call: Record<string, unknown>, what: string): void {
  if (typeof call.op !== "string" || call.op === "") {
    throw new TypeError(`${what} has no \`op\` to go with its \`request\`. Name the method, as in op: "sendMessage".`);
  }
  if (call.request !== undefined && !isPlainObject(call.request)) {
    throw new TypeError(`${what} has a \`request\` that is not a plain object. Give it the parameters of ${call.op}.`);
  }
  const { withinMs } = call;
  if (withinMs !== undefined && !(typeof withinMs === "number" && withinMs >= 0)) {
    throw new RangeError(`${what} has the withinMs ${String(withinMs)}. Give a number of milliseconds, 0 or more.`);
  }
  for (const key of ["onResult", "onFailure"]) {
    const outcome = call[key] as { name?: unknown } | undefined;
    if (outcome === undefined || (typeof outcome?.name === "string" && outcome.name !== "")) continue;
    throw new TypeError(`${what} has an \`${key}\` with no event name. Write it as { name, data? }.`);
  }
}

function checkListedCall(call: unknown, index: number): void {
  const what = `ops[${index}]`;
  if (!isPlainObject(call)) throw new TypeError(`${what} is not a call. Write it as { op, request }.`);
  checkSpelling(call, what);
  const stray = EFFECT_KEYS.find((key) => !CALL_KEYS.includes(key) && call[key] !== undefined);
  if (stray) throw new TypeError(`${what} has \`${stray}\`, which only a response can have. Use combine(a, b).`);
  checkCall(call, what);
}

export function checkResponse(response: unknown): asserts response is AnyResponse {
  if (!isPlainObject(response)) {
    const remedy = Array.isArray(response)
      ? "combine(...responses) or { ops }"
      : "reply(update, text) or another effect";
    const kind = Array.isArray(response) ? "array" : typeof response;
    throw new TypeError(`A response is one plain object or nothing, but this is of type ${kind}. Return ${remedy}.`);
  }
  checkSpelling(response, "The response");
  if (CALL_KEYS.some((key) => response[key] !== undefined)) checkCall(response, "The response");
  for (const key of LIST_KEYS) {
    if (response[key] === undefined || Array.isArray(response[key])) continue;
    throw new TypeError(`The response's \`${key}\` is not a list. Write it as ${key}: [ … ].`);
  }
  (response.ops as unknown[] | undefined)?.forEach(checkListedCall);
}

/** For an app that lists tasks. In any other, keys spelt like `tasks` are left to middleware. */
export function checkTasksSpelling(response: object): void {
  const slip = Object.keys(response).find((key) => key !== "tasks" && isOneSlipFrom(key.toLowerCase(), "tasks"));
  if (slip) throw new TypeError(`The response has the key "${slip}", which is no effect. Did you mean "tasks"?`);
}

/** A response's calls, in order. */
export function callsOf(response: BotResponse): Op[] {
  if (response.op === undefined) return [...(response.ops ?? [])];
  const first: Record<string, unknown> = {};
  for (const key of ALL_CALL_KEYS) if (key in response) first[key] = response[key as keyof typeof response];
  return [first as Op, ...(response.ops ?? [])];
}

/** A response's broadcasts, in order. */
export const broadcastsOf = ({ broadcast, broadcasts = [] }: Effects) =>
  broadcast ? [broadcast, ...broadcasts] : broadcasts;

function applyChange(change: unknown, old: unknown): unknown {
  if (change === undefined) return old;
  return typeof change === "function" ? change(old) : change;
}

/** The request with the `store` and `session` that a response asks for, as whatever runs next should see it. */
export function afterEffects<R extends object>(request: R, response: BotResponse | undefined): R {
  const { setStore, setSession } = (response ?? {}) as AnyResponse;
  const next: R & { store?: unknown; session?: unknown } = { ...request };
  if (setStore !== undefined) next.store = seal(applyChange(setStore, next.store), "store");
  if (setSession !== undefined) next.session = seal(applyChange(setSession, next.session), "session");
  return next;
}

function chain(first: unknown, second: unknown): unknown {
  if (first === undefined || second === undefined) return first === undefined ? second : first;
  if (typeof first !== "function" || typeof second !== "function") return applyChange(second, first);
  return (old: unknown) => second(first(old));
}

function combineTwo(first: AnyResponse, second: AnyResponse): AnyResponse {
  const both: Record<string, unknown> = { ...first };
  for (const [key, value] of Object.entries(second)) {
    const earlier = both[key];
    if (key === "setStore" || key === "setSession") both[key] = chain(earlier, value);
    else if (Array.isArray(earlier) && Array.isArray(value)) both[key] = [...earlier, ...value];
    else if (value !== undefined) both[key] = value;
  }
  if (second.op !== undefined && callsOf(first).length > 0) {
    for (const key of ALL_CALL_KEYS) delete both[key];
    both.ops = [...callsOf(first), ...callsOf(second)];
  }
  if (second.broadcast && broadcastsOf(first).length > 0) {
    delete both.broadcast;
    both.broadcasts = [...broadcastsOf(first), ...broadcastsOf(second)];
  }
  if (first.schedule && second.cancel) {
    // A response cancels before it schedules, so a later cancel has to take effect here.
    // Whether a `chat_id` names the update's own chat is known only at the commit, so such a timer is marked for that.
    const cancelled = new Set<string | undefined>(second.cancel);
    const kept = first.schedule.flatMap((timer) => {
      const repeats = timer?.everyMs !== undefined || timer?.cron !== undefined;
      if (!cancelled.has(timer?.key ?? (repeats ? timer.name : undefined))) return timer;
      return timer.chat_id === undefined ? [] : { ...timer, cancelledInOwnChat: true };
    });
    both.schedule = [...kept, ...(second.schedule ?? [])];
  }
  return both as AnyResponse;
}

/**
 * One response with the effects of all, in order: every call and timer is kept, and state changes are chained.
 * Of a middleware's own keys, lists are joined, and otherwise the last wins.
 */
export function combine(...responses: (StatelessResponse | Nothing)[]): StatefulResponse<never, never>;
export function combine<Store = never, Session = never>(
  ...responses: (StatefulResponse<Store, Session> | Nothing)[]
): StatefulResponse<Store, Session>;
export function combine(...responses: (AnyResponse | Nothing)[]): AnyResponse {
  let all: AnyResponse = {};
  for (const response of responses) {
    if (!response) continue;
    checkResponse(response);
    all = combineTwo(all, response);
  }
  return all;
}

/** Marks a courtesy call, such as tidying a keyboard away: its failure skips nothing and is not reported. */
export const optional = <Call extends Op>(call: Call): Call => ({ ...call, optional: true });
