// What wrapScenes and wrapScreens have in common: routes that come before the app's, and effects of their own.
import {
  type AnyResponse,
  type AppRequest,
  type Route,
  type RouteData,
  runRoute,
  type Tx,
  wrapRoute,
} from "../../src/index.js";

export type Respond = (request: AppRequest) => Promise<AnyResponse | undefined>;

/** Turns a middleware's own keys of a response into core effects. */
type Settle = (request: AppRequest, response: AnyResponse) => Promise<AnyResponse>;

interface Interceptor {
  /** The routes that may take this update from the app. */
  routesFor(request: AppRequest): Promise<readonly Route[]>;
  settle: Settle;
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
  const route: RouteData | undefined = own && { ...request.route, handler: (at: AppRequest) => settled(own, at) };
  return settled(inner, route ? { ...request, route } : request);
}

/** Stands among our routes for the one that the app's router chose, which has had its turn at the store if it wants one. */
function standIn(passthrough: boolean): Route {
  const leftToApp = () => true;
  return [leftToApp, { handler() {}, concurrent: true, passthrough, unlogged: true, leftToApp: true }];
}

export function intercept(handler: Respond, { routesFor, settle }: Interceptor): Respond {
  // After a passthrough route the same update comes again, with the same transaction.
  const wasTaken = new WeakMap<Tx, boolean>();

  function offer(request: Passing, routes: readonly Route[]) {
    // An app with no router has no runRoute inside either.
    const inner = "route" in request ? handler : runRoute;
    // The app's router may not come here again after a passthrough route, so the update is offered right behind it.
    const table = request.route?.passthrough ? [standIn(true), ...routes] : [...routes, standIn(false)];
    return wrapRoute<AppRequest, unknown>(({ route, match, ...rest }) => {
      if (route?.leftToApp) return run(handler, { ...request, ...rest });
      wasTaken.set(request.tx, !route?.passthrough);
      return run(inner, { ...rest, route, match });
    }, table)(request) as ReturnType<Respond>;
  }

  return async (incoming: Passing) => {
    const { tx, route } = incoming;
    if (wasTaken.get(tx) && !route?.passthrough) return undefined;
    const request = { ...incoming, [SETTLERS]: [...(incoming[SETTLERS] ?? []), settle] };
    if (wasTaken.has(tx)) return run(handler, request);
    wasTaken.set(tx, false);
    const routes = await routesFor(request);
    return routes.length > 0 ? offer(request, routes) : run(handler, request);
  };
}
