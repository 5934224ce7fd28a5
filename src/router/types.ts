// How a route list is typed.
import type { Method, Op, Params } from "../api.js";
import type { AppRequest, BotResponse, Effects, Handler, RouteData } from "../spec.js";
import type { CommandMatch, WithMessage, WithText } from "./predicates/index.js";

type Truthy<T> = Exclude<Awaited<T>, false | 0 | "" | null | undefined>;

/** What a request is known to hold once `M` has matched it. */
type Narrowed<M> = M extends string
  ? WithMessage
  : M extends RegExp
    ? WithText
    : M extends { narrows?: infer N }
      ? N
      : unknown;

type MatchOf<M> = M extends string
  ? CommandMatch
  : M extends RegExp
    ? RegExpExecArray
    : M extends (request: never) => infer Match
      ? Truthy<Match>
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

/** Nested routes know what their parent's predicate proves, but have a `match` of their own. */
type Target<R, Match = unknown> =
  | Handler<R & Match & { route: RouteData }>
  | (RouteData & { handler: Handler<R & Match & { route: RouteData }> | Constant<R> })
  | Constant<R>
  | readonly Pair<R>[]
  | (RouteData & { routes: readonly Pair<R>[] });

type Pair<R> = readonly [Matcher<R>, Target<R>];

/** In a list that was typed elsewhere `M` is every matcher at once, and narrows nothing. */
type TargetFor<M, R> = `/${string}` | RegExp extends M ? Target<R> : Target<R & Narrowed<M>, { match: MatchOf<M> }>;

/** Pairs, each handler typed by its own predicate. Of a predicate written in place, nothing is known yet. */
export type RouteList<Matchers extends readonly unknown[], R, SeenByPredicates = R> = {
  [K in keyof Matchers]: readonly [
    Matchers[K] extends Matcher<R> ? Matchers[K] : Matcher<SeenByPredicates>,
    TargetFor<Matchers[K], R>,
  ];
};

/** The sugar for a list: an object of commands, or a Map. */
export type RouteTable<R> =
  | { readonly [command: `/${string}`]: TargetFor<"/command", R>; length?: undefined; size?: undefined }
  | ReadonlyMap<string | Matcher<R>, Target<R>>;

/** One route of an app whose requests have the keys of `Extra`, such as `{ store: Store }`. */
export type Route<Extra = unknown> = Pair<AppRequest & Extra>;

/** A route's handler, declared apart. `M` is its "/command", or the type of its predicate. */
export type RouteHandler<Extra = unknown, M = unknown> = Handler<
  AppRequest & Extra & Narrowed<M> & { match: MatchOf<M>; route: RouteData }
>;

/** Narrows each handler of a list declared apart, as `makeApp` does: `defineRoutes<{ store: Store }>()([...])`. */
export function defineRoutes<Extra = unknown>() {
  return <const Matchers extends readonly unknown[]>(routes: RouteList<Matchers, AppRequest & Extra>) =>
    routes as unknown as readonly Route<Extra>[];
}
