// `adminOnly` and `requireUser` are only data, so a route that carries one is open unless some middleware reads it.
// The author's own middleware may be that reader. So the router does not refuse such a route: it watches the key, and
// reports a route that is about to run although nothing has read it.
import type { Op } from "../api.js";
import { warnOnce } from "../logger.js";
import { isOneSlipFrom } from "../response.js";
import type { AnyResponse, Logger, RouteData } from "../spec.js";

const READERS = { adminOnly: "wrapAdmin", requireUser: "wrapAuth" } as const;

type GuardKey = keyof typeof READERS;

type UserCheck = (user: unknown, request: unknown) => unknown;

/** A key of a route's data that asks for a guard, or looks as if it were meant to. */
export interface Guard {
  key: string;
  route: string;
  message: string;
  isRead: boolean;
}

const NONE: readonly Guard[] = [];
const GUARDS = Symbol("guards");
const reported = new WeakMap<object, Set<string>>();

function guardMeantBy(key: string): GuardKey | undefined {
  const plain = key.toLowerCase().replace(/[-_]/g, "");
  if (/^(only|require)admins?$/.test(plain)) return "adminOnly";
  return (Object.keys(READERS) as GuardKey[]).find((guard) => isOneSlipFrom(plain, guard.toLowerCase()));
}

function messageFor(route: string, key: string, meant: GuardKey): string {
  const listing = `${READERS[meant]} in makeApp's middleware`;
  const remedy = key === meant ? `List ${listing}.` : `Write "${meant}", and list ${listing}.`;
  return `Anyone can use ${route}, because no middleware reads its "${key}". ${remedy}`;
}

/** `data` as middleware gets it: the same, except that reading a guard's key is noticed. */
export function watchGuards(data: RouteData, route: string): RouteData {
  const watched = { ...data };
  const guards = Object.keys(data).flatMap((key) => {
    const meant = data[key] ? guardMeantBy(key) : undefined;
    if (!meant) return [];
    const guard = { key, route, message: messageFor(route, key, meant), isRead: false };
    let value = data[key];
    Object.defineProperty(watched, key, {
      get() {
        guard.isRead = true;
        return value;
      },
      set(next) {
        value = next;
      },
    });
    return [guard];
  });
  return guards.length === 0 ? data : Object.defineProperty(watched, GUARDS, { value: guards });
}

export const guardsOf = (data: RouteData): readonly Guard[] => (data as { [GUARDS]?: Guard[] })[GUARDS] ?? NONE;

/** Logs each of `guards` that nothing has read, once for each server. */
export function reportUnread(guards: readonly Guard[], host: { logger: Logger }): void {
  for (const { key, route, message, isRead } of guards) {
    if (isRead || reported.get(host)?.has(message)) continue;
    reported.set(host, (reported.get(host) ?? new Set<string>()).add(message));
    host.logger.error({ route, key }, message);
  }
}

/** A guard's key in what a handler function returns comes too late, unless the author's middleware looks there. */
export function warnOfLateGuard(response: object, data: RouteData, route: string, logger: Logger): void {
  for (const key in READERS) {
    if (!(response as RouteData)[key] || data[key]) continue;
    const remedy = `Write it beside the handler, as in { ${key}: true, handler }.`;
    warnOnce(logger, { route, key }, `The handler of ${route} returned "${key}", which is no guard there. ${remedy}`);
  }
}

/** A nested route's data over its parent's. It adds to a parent's check of the user, and only `false` lifts that. */
export function inherit(parent: RouteData, own: RouteData): RouteData {
  const data: Record<string, unknown> = { ...parent, ...own };
  for (const key of Object.keys(READERS)) if (parent[key] && own[key] === undefined) data[key] = parent[key];
  const [outer, inner]: unknown[] = [parent.requireUser, own.requireUser];
  if (typeof outer !== "function" || !inner) return data;
  const both: UserCheck = async (user, request) =>
    (await outer(user, request)) && (typeof inner !== "function" || inner(user, request));
  return { ...data, requireUser: both as never };
}

/** Whether `user`, which is what `wrapAuth` found, may use the route. */
export async function admitsUser(data: RouteData | undefined, user: unknown, request: unknown): Promise<boolean> {
  const required: unknown = data?.requireUser;
  if (!required) return true;
  return user !== undefined && (typeof required !== "function" || !!(await required(user, request)));
}

/** Unless an inline answer is personal, Telegram caches it and shows it to anyone who types the same query. */
export const personal = <Call extends Partial<Op> | AnyResponse>(call: Call): Call =>
  call?.op === "answerInlineQuery" && call.request?.is_personal === undefined
    ? { ...call, request: { ...call.request, is_personal: true } }
    : call;

export function withPersonalAnswers(response: AnyResponse): AnyResponse {
  return personal(Array.isArray(response.ops) ? { ...response, ops: response.ops.map(personal) } : response);
}
