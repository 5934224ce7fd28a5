import { isPlaceholder, userOf } from "../../src/ops/inspect.js";
import { checkOptionNames } from "../../src/options.js";
import { admitsUser } from "../../src/router/guards.js";
import type { AppRequest, Awaitable, BotRequest, Handler } from "../../src/spec.js";
import { keepManifest } from "../../src/transaction/manifest.js";
import type { Adding } from "../adding.js";
import { checkFunction, madeBy } from "../checkArgument.js";
import { turnAway } from "./turnAway.js";

declare module "../../src/spec.js" {
  interface RouteData {
    /** Under `wrapAuth`, the route runs only if the lookup finds a user. A route may give a check, `(user) => boolean`. */
    requireUser?: boolean;
  }
}

export interface AuthOptions {
  /** Answers in place of a route that requires a user. By default it says so in a few words. */
  denied?: Handler<AppRequest>;
}

type Lookup<User, R> = (request: R) => Awaitable<User | undefined | null | false>;

const USAGE = "wrapAuth((request) => user)";

const deniedByDefault: Handler<AppRequest & { user?: unknown }> = (request) =>
  turnAway(request, request.user ? "Sorry, you have no access to this." : "Sorry, this is only for registered users.");

/** Adds `user`: what `lookup` finds for the request. It is not asked when the sender is missing or a placeholder. */
export function wrapAuth<User, R = AppRequest>(
  lookup: Lookup<User, R>,
  options?: AuthOptions,
): Adding<{ user: NoInfer<User> | undefined }>;
export function wrapAuth<R extends BotRequest, User>(
  handler: Handler<R & { user: User | undefined }>,
  lookup: Lookup<User, R>,
  options?: AuthOptions,
): Handler<R> & { name: string };
export function wrapAuth(...args: unknown[]): unknown {
  const hasHandler = typeof args[1] === "function";
  const [lookup, options] = args.slice(hasHandler ? 1 : 0) as [Lookup<unknown, AppRequest>, AuthOptions?];
  const denied: typeof deniedByDefault = options?.denied ?? deniedByDefault;
  checkFunction(lookup, USAGE);
  checkOptionNames(options ?? {}, ["denied"], "wrapAuth");
  checkFunction(denied, "wrapAuth(lookup, { denied: (request) => response })");

  function apply(handler: Handler<AppRequest & { user: unknown }>): Handler<AppRequest> {
    checkFunction(handler, USAGE);
    const outer: Handler<AppRequest> = async (request) => {
      const sender = userOf(request.update);
      const user = (sender && !isPlaceholder(sender.id) && (await lookup(request))) || undefined;
      if (await admitsUser(request.route, user, request)) return handler({ ...request, user });
      return denied(user === undefined ? request : { ...request, user });
    };
    return keepManifest(handler, outer);
  }
  return hasHandler ? apply(args[0] as Handler) : madeBy(wrapAuth, USAGE, apply);
}
