import { isPlaceholder, userOf } from "../../src/ops/inspect.js";
import { checkOptionNames } from "../../src/options.js";
import type { AppRequest, Awaitable, BotRequest, Handler } from "../../src/spec.js";
import type { Adding, Wrapped } from "../adding.js";
import { checkFunction } from "../checkArgument.js";
import { turnAway } from "./turnAway.js";

declare module "../../src/spec.js" {
  interface RouteData {
    /** Under `wrapAuth`, the route runs only if the lookup finds a user. */
    requireUser?: boolean;
  }
}

export interface AuthOptions {
  /** Answers in place of a route that requires a user. By default it says so in a few words. */
  denied?: Handler<AppRequest>;
}

type Lookup<User, R> = (request: R) => Awaitable<User | undefined | null | false>;

const USAGE = "wrapAuth((request) => user)";

const deniedByDefault: Handler = (request) => turnAway(request, "Sorry, this is only for registered users.");

/** Adds `user`: what `lookup` finds for the request. It is not asked when the sender is missing or a placeholder. */
export function wrapAuth<User, R = AppRequest>(
  lookup: Lookup<User, R>,
  options?: AuthOptions,
): Adding<{ user: NoInfer<User> | undefined }>;
export function wrapAuth<R extends BotRequest, User>(
  handler: Handler<R & { user: User | undefined }>,
  lookup: Lookup<User, R>,
  options?: AuthOptions,
): Wrapped<R>;
export function wrapAuth(...args: unknown[]): unknown {
  const hasHandler = typeof args[1] === "function";
  const [lookup, options] = args.slice(hasHandler ? 1 : 0) as [Lookup<unknown, AppRequest>, AuthOptions?];
  const denied = options?.denied ?? deniedByDefault;
  checkFunction(lookup, USAGE);
  checkOptionNames(options ?? {}, ["denied"], "wrapAuth");
  checkFunction(denied, "wrapAuth(lookup, { denied: (request) => response })");

  function apply(handler: Handler<AppRequest & { user: unknown }>): Handler<AppRequest> {
    checkFunction(handler, USAGE);
    return async (request) => {
      const sender = userOf(request.update);
      const user = (sender && !isPlaceholder(sender.id) && (await lookup(request))) || undefined;
      return user === undefined && request.route?.requireUser ? denied(request) : handler({ ...request, user });
    };
  }
  return hasHandler ? apply(args[0] as Handler) : apply;
}
