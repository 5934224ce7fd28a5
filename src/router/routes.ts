// Checks a route list and spells out its sugar, once, when the app is built.
import { placeOf } from "../ops/place.js";
import { callsOf, checkResponse, EFFECT_KEYS } from "../response.js";
import type { AppRequest, BotResponse, Handler, Predicate, RouteData } from "../spec.js";
import { isPlainObject } from "../values.js";
import type { Checked, Verdict } from "./mistakes.js";
import { command, hears } from "./predicates/index.js";
import type { Route, RouteList } from "./types.js";

export interface ListedRoute {
  predicate: Predicate;
  data: RouteData;
  /** Its place in the list and its predicate, for people: `route 2 ("/count")`. */
  label: string;
}

/** Nested lists are laid flat. The entry that heads one says how many to skip when its predicate is false. */
export type CompiledRoute = ListedRoute & { nested?: number };

export const isRoute = (entry: CompiledRoute): boolean => entry.nested === undefined;

function toPredicate(matcher: unknown): Predicate {
  if (typeof matcher === "function") return matcher as Predicate;
  if (matcher instanceof RegExp) return hears(matcher);
  if (typeof matcher === "string" && matcher.startsWith("/")) return command(matcher);
  throw new TypeError(
    typeof matcher === "string"
      ? `a string must be a command. Write "/${matcher}", or hears(${JSON.stringify(matcher)}) to match text.`
      : 'its predicate must be a function, a "/command" or a RegExp.',
  );
}

/** A constant cannot know its chat, so a send with no `chat_id` goes where the update came from. */
function constantHandler(response: unknown): Handler {
  checkResponse(response);
  const calls: { op: string; request?: object }[] = callsOf(response);
  const lacksChat = ({ op, request = {} }: (typeof calls)[number]) => op.startsWith("send") && !("chat_id" in request);
  if (!calls.some(lacksChat)) return () => response;
  return ({ update }) => {
    const ops = calls.map((call) =>
      lacksChat(call) ? { ...call, request: { ...placeOf(update), ...call.request } } : call,
    );
    const first = response.op === undefined ? undefined : ops.shift();
    return { ...(response as object), ...first, ops } as BotResponse;
  };
}

/** Builders of a middleware's own responses freeze them, which tells them from route data that lacks its handler. */
function isConstant(target: Record<string, unknown>): boolean {
  if ("handler" in target || "routes" in target) return false;
  return Object.isFrozen(target) || EFFECT_KEYS.some((key) => key in target);
}

function toData(target: unknown): RouteData {
  if (Array.isArray(target) || target instanceof Map) return { routes: target };
  const data = isPlainObject(target) && !isConstant(target) ? target : { handler: target };
  if (data.routes !== undefined && data.handler !== undefined) {
    throw new TypeError("it has both `handler` and `routes`. Put the handler last among the nested routes.");
  }
  if (data.routes !== undefined || typeof data.handler === "function") return data;
  if (isPlainObject(data.handler)) return { ...data, handler: constantHandler(data.handler) };
  throw new TypeError("it has no handler. Give it a function, { handler, ...data }, a response, or a list of routes.");
}

function pairsOf(routes: unknown, where: string): unknown[] {
  if (Array.isArray(routes) || routes instanceof Map) return [...routes];
  if (isPlainObject(routes)) return Object.entries(routes);
  throw new TypeError(`The routes${where} must be a list of [predicate, handler] pairs, an object or a Map.`);
}

function describe(matcher: unknown): string {
  if (typeof matcher === "string") return ` ("${matcher}")`;
  const name = typeof matcher === "function" ? matcher.name : matcher instanceof RegExp && `${matcher}`;
  return name ? ` (${name})` : "";
}

function compileRoute(pair: unknown, place: string, inherited: RouteData): CompiledRoute[] {
  const label = `route ${place}${describe(Array.isArray(pair) ? pair[0] : pair)}`;
  let head: ListedRoute;
  try {
    if (!Array.isArray(pair) || pair.length !== 2) throw new TypeError("it must be a pair, [predicate, handler].");
    head = { predicate: toPredicate(pair[0]), data: { ...inherited, ...toData(pair[1]) }, label };
  } catch (cause) {
    throw new TypeError(`Cannot use ${label}: ${(cause as Error).message}`, { cause });
  }
  const { routes, ...shared } = head.data;
  if (routes === undefined) return [head];
  const nested = pairsOf(routes, ` under ${label}`).flatMap((child, index) =>
    compileRoute(child, `${place}.${index + 1}`, shared),
  );
  return [{ ...head, nested: nested.length }, ...nested];
}

export function compileRoutes(routes: unknown): CompiledRoute[] {
  return pairsOf(routes, "").flatMap((pair, index) => compileRoute(pair, `${index + 1}`, {}));
}

/** Every route that has a handler, with the data that it inherits from the lists around it. */
export function listRoutes(routes: unknown): ListedRoute[] {
  return compileRoutes(routes).filter(isRoute);
}

/** Narrows each handler of a list declared apart, as `makeApp` does: `defineRoutes<{ store: Store }>()([...])`. */
export function defineRoutes<Extra = unknown>() {
  return <const Matchers extends readonly unknown[], Given = unknown, Found extends Verdict<Given, Extra> = object>(
    routes: Checked<Given, Found, Extra, RouteList<Matchers, AppRequest & Extra>, never>,
  ) => routes as unknown as readonly Route<Extra>[];
}
