// Checks a route list and expands its short forms, once, when the app is built.
import { placeOf } from "../ops/place.js";
import { callsOf, checkResponse, EFFECT_KEYS } from "../response.js";
import type { AppRequest, BotResponse, Handler, Predicate, RouteData } from "../spec.js";
import { isPlainObject } from "../values.js";
import { inherit, watchGuards } from "./guards.js";
import type { Checked, Verdict } from "./mistakes.js";
import { hasTaskEffects } from "./outcomes.js";
import type { Personal } from "./predicates/define.js";
import { command, hears } from "./predicates/index.js";
import type { Route, RouteList } from "./types.js";

export interface ListedRoute {
  predicate: Predicate;
  data: RouteData;
  /** Its place in the list and its predicate, for people: `route 2 ("/count")`. */
  label: string;
}

/** Nested lists are flattened. Their parent's `nested` is the number of entries to skip if its predicate is false. */
export interface CompiledRoute extends ListedRoute {
  nested?: number;
  /** `data`, for `request.route`. */
  watched: RouteData;
  /** Whether it runs depends on who is asking. */
  isPersonal: boolean;
}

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

/** A response has an effect, or is frozen, as `enterScene` returns it. Anything else is route data with no handler. */
function isConstant(target: Record<string, unknown>): boolean {
  if ("handler" in target || "routes" in target) return false;
  return Object.isFrozen(target) || hasTaskEffects(target) || EFFECT_KEYS.some((key) => key in target);
}

function toData(target: unknown): RouteData {
  if (Array.isArray(target) || target instanceof Map) return { routes: target };
  const data = isPlainObject(target) && !isConstant(target) ? target : { handler: target };
  if (data.routes !== undefined && data.handler !== undefined) {
    throw new TypeError("it has both `handler` and `routes`. Put the handler last among the nested routes.");
  }
  if (data.routes !== undefined || typeof data.handler === "function") return data;
  if (isPlainObject(data.handler)) {
    // Keys that are no effects are route data too, or `adminOnly` beside a constant would guard nothing.
    const beside = Object.entries(data.handler).filter(([key]) => !EFFECT_KEYS.includes(key) && key !== "routes");
    return { ...Object.fromEntries(beside), ...data, handler: constantHandler(data.handler) };
  }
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

function compileRoute(pair: unknown, place: string, parent?: CompiledRoute): CompiledRoute[] {
  const label = `route ${place}${describe(Array.isArray(pair) ? pair[0] : pair)}`;
  let head: CompiledRoute;
  try {
    if (!Array.isArray(pair) || pair.length !== 2) throw new TypeError("it must be a pair, [predicate, handler].");
    const predicate: Predicate & Personal = toPredicate(pair[0]);
    const { routes: _, ...inherited } = parent?.data ?? {};
    const data = inherit(inherited, toData(pair[1]));
    const isPersonal = !!(parent?.isPersonal || predicate.isPersonal || data.adminOnly || data.requireUser);
    head = { predicate, data, label, watched: watchGuards(data, label), isPersonal };
  } catch (cause) {
    throw new TypeError(`Cannot use ${label}: ${(cause as Error).message}`, { cause });
  }
  const { routes } = head.data;
  if (routes === undefined) return [head];
  const nested = pairsOf(routes, ` under ${label}`).flatMap((child, index) =>
    compileRoute(child, `${place}.${index + 1}`, head),
  );
  return [{ ...head, nested: nested.length }, ...nested];
}

export function compileRoutes(routes: unknown): CompiledRoute[] {
  return pairsOf(routes, "").flatMap((pair, index) => compileRoute(pair, `${index + 1}`));
}

/** Every route that has a handler, with the data that it inherits from the lists around it. */
export function listRoutes(routes: unknown): ListedRoute[] {
  return compileRoutes(routes).filter(isRoute);
}

/** What `defineRoutes` gives. It has a name so that one module can export it to the others. */
export type RouteMaker<Extra = unknown> = <
  const Matchers extends readonly unknown[],
  Given = unknown,
  Found extends Verdict<Given, Extra> = object,
>(
  routes: Checked<Given, Found, Extra, RouteList<Matchers, AppRequest & Extra>, never>,
) => readonly Route<Extra>[];

/** Narrows each handler of a list declared apart, as `makeApp` does: `defineRoutes<{ store: Store }>()([...])`. */
export function defineRoutes<Extra = unknown>(): RouteMaker<Extra> {
  return (routes) => routes as unknown as readonly Route<Extra>[];
}
