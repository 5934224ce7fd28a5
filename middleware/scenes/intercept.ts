// What wrapScenes and wrapScreens have in common: routes that come before the app's, and effects of their own.
import {
  type AnyResponse,
  type AppRequest,
  type Route,
  type RouteData,
  runRoute,
  type Tx,
  type Update,
  wrapRoute,
} from "../../src/core.js";

export type Respond = (request: AppRequest) => Promise<AnyResponse | undefined>;

/** Turns a middleware's own keys of a response into core effects. */
type Settle = (request: AppRequest, response: AnyResponse) => Promise<AnyResponse>;

interface Interceptor {
  /** The routes that may take this update from the app. */
  routesFor(request: AppRequest): Promise<readonly Route[]>;
  settle: Settle;
}

/** An update is offered to our routes once, `at` the first of the app's routes that it reaches. */
interface Offer {
  at: RouteData | undefined;
  taken: boolean;
}

/** An inner interceptor's routes may return the keys of an outer one, which may lead to its own again. */
const SETTLERS = Symbol("settlers");
type Passing = AppRequest & { [SETTLERS]?: readonly Settle[] };

export const always = () => true;

async function settled(respond: Respond, request: Passing): Promise<AnyResponse | undefined> {
  let response = await respond(request);
  for (const settle of request[SETTLERS] ?? []) response = response && (await settle(request, response));
  return response;
}

/**
 * Settles right around the route's handler, so that middleware listed later applies to what it leads to,
 * and again outside, for what that middleware or `notFound` returns.
 */
function run(inner: Respond, request: Passing) {
  const own = request.route?.handler as Respond | undefined;
  if (!own) return settled(inner, request);
  // A spread would read `adminOnly`, which the router takes as a sign that some middleware enforces it.
  const route: RouteData = Object.create(Object.prototype, {
    ...Object.getOwnPropertyDescriptors(request.route),
    handler: { value: (at: AppRequest) => settled(own, at), enumerable: true, writable: true },
  });
  return settled(inner, { ...request, route });
}

/** Stands among our routes for the one that the app's router chose, which has had its turn at the store if it wants one. */
function standIn(passthrough: boolean, { event }: Update): Route {
  // A task's outcome reaches only a predicate that names it, as the app's own did.
  const leftToApp = Object.assign(() => true, { outcomes: [`${event?.name}.${event?.task?.outcome}`] });
  return [leftToApp, { handler() {}, concurrent: true, passthrough, unlogged: true, leftToApp: true }];
}

export function intercept(handler: Respond, { routesFor, settle }: Interceptor): Respond {
  // After a passthrough route the same update comes again, with the same transaction.
  const offers = new WeakMap<Tx, Offer>();

  function make(offer: Offer, request: Passing, routes: readonly Route[]) {
    // An app with no router has no runRoute inside either.
    const inner = "route" in request ? handler : runRoute;
    // The app's router may not come here again after a passthrough route, so the update is offered right behind it.
    const table = request.route?.passthrough
      ? [standIn(true, request.update), ...routes]
      : [...routes, standIn(false, request.update)];
    return wrapRoute<AppRequest, unknown>(({ route, match, ...rest }) => {
      if (route?.leftToApp) return run(handler, { ...request, ...rest });
      offer.taken = !route?.passthrough;
      return run(inner, { ...rest, route, match });
    }, table)(request) as ReturnType<Respond>;
  }

  return async (incoming: Passing) => {
    const { tx, route } = incoming;
    const request = { ...incoming, [SETTLERS]: [...(incoming[SETTLERS] ?? []), settle] };
    const earlier = offers.get(tx);
    // The same route again is not the router's doing, but that of middleware that tries twice.
    if (earlier && earlier.at !== route)
      return earlier.taken && !route?.passthrough ? undefined : run(handler, request);
    const offer = { at: route, taken: false };
    offers.set(tx, offer);
    const routes = await routesFor(request);
    return routes.length > 0 ? make(offer, request, routes) : run(handler, request);
  };
}
