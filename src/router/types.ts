// How a route list is typed.
import type { Method, Op, Params } from "../api.js";
import type { AppRequest, BotResponse, Effects, Handler, RouteData } from "../spec.js";
import type { CommandMatch, WithMessage, WithText } from "./predicates/index.js";

type Truthy<T> = Exclude<Awaited<T>, false | 0 | "" | null | undefined>;

/** What a request is known to hold once `M` has matched it. */
type Matched<M> = M extends string
  ? WithMessage & { match: CommandMatch }
  : M extends RegExp
    ? WithText & { match: RegExpMatchArray }
    : M extends ((request: never) => infer Match) & { narrows?: infer Narrowed }
      ? Narrowed & { match: Truthy<Match> }
      : unknown;

type Matcher<R> = `/${string}` | RegExp | ((request: R) => unknown);

type SendMethod = Extract<Method, `send${string}`>;
type PlacelessOp = { [M in SendMethod]: Omit<Op<M>, "request"> & { request: Omit<Params<M>, "chat_id"> } }[SendMethod];

/** A constant response. Its sends may leave out `chat_id`, to go where the update came from. */
type Constant<R> = (BotResponse<R> | (PlacelessOp & Effects)) & {
  handler?: undefined;
  routes?: undefined;
  length?: undefined;
};

type Target<R> =
  | Handler<R & { route: RouteData }>
  | (RouteData & { handler: Handler<R & { route: RouteData }> | Constant<R> })
  | Constant<R>
  | readonly Pair<R>[]
  | (RouteData & { routes: readonly Pair<R>[] });

type Pair<R> =
  readonly [`/${string}`, Target<R & Matched<string>>] | readonly [RegExp | ((request: R) => unknown), Target<R>];

export type RouteList<Matchers extends readonly unknown[], R> = {
  [K in keyof Matchers]: readonly [Matchers[K] | Matcher<R>, Target<R & Matched<Matchers[K]>>];
};

/** Pairs, each handler typed by its own predicate; or an object or Map. */
export type Routes<Matchers extends readonly unknown[], R> =
  | RouteList<Matchers, R>
  | { readonly [command: `/${string}`]: Target<R & Matched<string>>; length?: undefined }
  | ReadonlyMap<string | Matcher<R>, Target<R>>;

/** One route of an app whose requests have the keys of `Extra`, such as `{ store: Store }`. */
export type Route<Extra = unknown> = Pair<AppRequest & Extra>;

/** A route's handler, declared apart. `M` is its "/command", or the type of its predicate. */
export type RouteHandler<Extra = unknown, M = unknown> = Handler<
  AppRequest & Extra & Matched<M> & { route: RouteData }
>;

/** Types a route list declared apart, as in `defineRoutes<{ store: Store }>()([...])`, and returns it as it is. */
export function defineRoutes<Extra = unknown>() {
  return <const Matchers extends readonly unknown[]>(routes: RouteList<Matchers, AppRequest & Extra>) => routes;
}
