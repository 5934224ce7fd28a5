// What wrapScenes and wrapScreens have in common: routes that come before the app's, and effects of their own.
import {
  type AnyResponse,
  type AppRequest,
  afterEffects,
  combine,
  type Route,
  type RouteData,
  runRoute,
  type Tx,
  wrapRoute,
} from "../../src/index.js";

export type Respond<R = AppRequest> = (request: R) => Promise<AnyResponse | undefined>;

interface Interceptor {
  /** The routes that may take this update from the app. */
  routesFor(request: AppRequest): Promise<readonly Route[]>;
  /** Turns the middleware's own keys of a response into core effects. */
  settle(request: AppRequest, response: AnyResponse): Promise<AnyResponse>;
}

export const always = () => true;

const LEFT_TO_APP: Route = [always, { handler() {}, concurrent: true, leftToApp: true }];

export function intercept(handler: Respond, { routesFor, settle }: Interceptor): Respond {
  // After a passthrough route the same update comes again, with the same transaction.
  const wasTaken = new WeakMap<Tx, boolean>();

  async function settled(respond: Respond, request: AppRequest) {
    const response = await respond(request);
    return response && settle(request, response);
  }

  /**
   * Settles right around the route's handler, so that middleware listed later applies to what it leads to,
   * and again outside, for what that middleware or `notFound` returns.
   */
  function run(inner: Respond, request: AppRequest) {
    const own = request.route?.handler as Respond;
    const route: RouteData | undefined = own && { ...request.route, handler: (at: AppRequest) => settled(own, at) };
    return settled(inner, route ? { ...request, route } : request);
  }

  /** Runs the route that takes the update, if any does. */
  async function offer(request: AppRequest, routes: readonly Route[]) {
    // An app with no router has no runRoute inside either.
    const inner = "route" in request ? handler : runRoute;
    let taken = true;
    const router = wrapRoute<AppRequest, unknown>(
      (routed) => {
        taken = !routed.route?.leftToApp;
        return taken ? run(inner, routed) : undefined;
      },
      [...routes, LEFT_TO_APP],
    );
    const response = (await router(request)) as AnyResponse | undefined;
    wasTaken.set(request.tx, taken);
    return response;
  }

  return async (request) => {
    const { tx, route } = request;
    const routes = wasTaken.has(tx) ? [] : await routesFor(request);
    if (route?.passthrough) {
      if (!wasTaken.has(tx)) wasTaken.set(tx, false);
      // The router may not come here again, so the update is offered now.
      const response = await run(handler, request);
      return routes.length > 0 ? combine(response, await offer(afterEffects(request, response), routes)) : response;
    }
    const response = routes.length > 0 ? await offer(request, routes) : undefined;
    if (wasTaken.get(tx)) return response;
    return response ? combine(response, await run(handler, afterEffects(request, response))) : run(handler, request);
  };
}
