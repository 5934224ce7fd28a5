import type { Update } from "../src/api.js";
import { afterEffects, combine } from "../src/response.js";
import { albumParts, makePartMatcher } from "../src/router/albums.js";
import { guardsOf, personal, reportUnread, warnOfLateGuard, withPersonalAnswers } from "../src/router/guards.js";
import { namesOutcome, outcomeOf } from "../src/router/outcomes.js";
import type { Observer } from "../src/router/predicates/members.js";
import { Refusal } from "../src/router/refusal.js";
import { type CompiledRoute, compileRoutes, isRoute } from "../src/router/routes.js";
import type { Route, RouteList, RouteTable } from "../src/router/types.js";
import type { AnyResponse, AppRequest, BotRequest, Handler, RouteData } from "../src/spec.js";
import { manifestOf } from "../src/transaction/manifest.js";
import { isInsideInvoke, rewriteCalls, runOf, savepoint } from "../src/transaction/run.js";
import { withKeys } from "../src/with-keys.js";

export interface Routed {
  route?: RouteData;
  match?: unknown;
}

/** An app that is a route's handler gets the outcomes of the tasks that it lists, and routes them itself. */
const listsTaskOf = ({ data }: CompiledRoute, { event }: Update) =>
  manifestOf(data.handler as Handler)?.tasks?.some(({ name }) => name === event?.name);

/** Adds `route` and `match`. `handler` runs once for each route that runs, and once if none matches. */
export function wrapRoute<R extends BotRequest>(
  handler: Handler<R & Routed>,
  routes: RouteTable<AppRequest>,
): Handler<R>;
export function wrapRoute<R extends BotRequest, const Matchers extends readonly unknown[]>(
  handler: Handler<R & Routed>,
  routes: RouteList<Matchers, AppRequest>,
): Handler<R>;
export function wrapRoute<R extends BotRequest, Extra>(
  handler: Handler<R & Routed>,
  routes: readonly Route<Extra>[],
): Handler<R>;
export function wrapRoute<R extends BotRequest>(handler: Handler<R & Routed>, routes: unknown): Handler<R> {
  return wrapCompiledRoutes(handler, compileRoutes(routes));
}

export function wrapCompiledRoutes<R extends BotRequest>(
  handler: Handler<R & Routed>,
  table: CompiledRoute[],
): Handler<R> {
  const listed = table.filter(isRoute);
  const observers = table.flatMap(({ predicate }) => (predicate as Observer).observe ?? []);

  return (async (incoming: R) => {
    const run = runOf(incoming);
    const store = run?.store;
    if (run?.routes.length === 0) run.routes = listed;
    store?.sawRouter();
    if (incoming.update.chat_member) for (const observe of observers) observe(incoming as R & AppRequest);
    let request = incoming;
    let seen = incoming;
    let earlier: AnyResponse | undefined;

    const outcome = outcomeOf(incoming.update);
    /** The routes before this index are nested under one that names the outcome. */
    let namedUntil = 0;
    const parts = albumParts(incoming);
    const tryParts = parts && makePartMatcher(parts);

    async function enter(
      route: RouteData | undefined,
      match: unknown,
      update = incoming.update,
    ): Promise<AnyResponse | undefined> {
      const fresh = route?.concurrent ? undefined : store?.beginTurn();
      if (fresh) request = withKeys(request, await fresh);
      const current = earlier ? afterEffects(request, earlier) : request;
      const response = (await handler(withKeys(current, { route, match, update }))) as AnyResponse | undefined;
      return earlier ? combine(earlier, response) : response;
    }

    for (let index = 0; index < table.length; ) {
      const entry = table[index++] as CompiledRoute;
      const isUnnamed = outcome !== undefined && index > namedUntil && !namesOutcome(entry.predicate, outcome);
      if (isUnnamed && isRoute(entry) && !listsTaskOf(entry, incoming.update)) continue;
      let match: unknown;
      let update: Update | undefined;
      try {
        if (tryParts) [match, update] = await tryParts(entry, index, seen as R & AppRequest);
        else match = entry.predicate(seen as R & AppRequest);
        // Most predicates answer at once, and awaiting each would cost more than asking it.
        if (match && typeof (match as PromiseLike<unknown>).then === "function") match = await match;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        return combine(earlier, error.response);
      }
      if (!match) index += entry.nested ?? 0;
      else if (!isUnnamed) namedUntil = Math.max(namedUntil, index + (entry.nested ?? 0));
      if (!match || !isRoute(entry)) continue;
      if (!entry.data.unlogged) run?.matched.push(entry);
      const isPersonal = entry.isPersonal && !!incoming.update.inline_query;
      // A wrapInvoke further in takes the calls before the response is back here.
      const isInvokedWithin = isPersonal && run && !isInsideInvoke(incoming);
      if (isInvokedWithin) rewriteCalls(incoming, (calls) => calls.map(personal));
      let response = await enter(entry.watched, match, update);
      // After a passthrough route, the response holds that route's keys too.
      if (run && response && !earlier) warnOfLateGuard(response, entry.data, entry.label, run.host.logger);
      if (isPersonal && !isInvokedWithin && response) response = withPersonalAnswers(response);
      if (!entry.data.passthrough) return response;
      earlier = combine(response);
      seen = afterEffects(request, earlier);
    }
    return earlier ?? enter(undefined, undefined);
  }) as Handler<R>;
}

/** Calls the matched route's handler. If it throws, its writes are undone, whoever catches the error. */
export async function runRoute(request: BotRequest & Routed): Promise<undefined> {
  const run = runOf(request);
  if (run && request.route) reportUnread(guardsOf(request.route), run.host);
  const undo = run && savepoint(run);
  if (run && request.route?.handler) run.hasRouted = true;
  try {
    return await (request.route?.handler as ((request: BotRequest) => undefined) | undefined)?.(request);
  } catch (error) {
    undo?.();
    throw error;
  }
}
