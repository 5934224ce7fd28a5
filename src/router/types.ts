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
export type Constant<R> = (BotResponse<R> | (PlacelessOp & Effects)) & {
  handler?: undefined;
  routes?: undefined;
  length?: undefined;
};

type UserOf<R> = R extends { user?: infer User } ? NonNullable<User> : unknown;

/** Route data as it is written. `requireUser` may be a check, and is typed here because only `R` knows the user. */
type DataFor<R> = { [K in keyof RouteData as Exclude<K, "requireUser">]: RouteData[K] } & {
  requireUser?: boolean | { check(user: UserOf<R>, request: R): unknown }["check"];
};

/** Nested routes know what their parent's predicate proves, but have a `match` of their own. */
type Target<R, Match = unknown> =
  | Handler<R & Match & { route: RouteData }>
  | (DataFor<R> & { handler: Handler<R & Match & { route: RouteData }> | Constant<R> })
  | Constant<R>
  | Nested<R>
  | (DataFor<R> & { routes: Nested<R> });

/** `readonly []` makes the compiler infer a tuple, so that an error can point at one nested route. */
type Nested<R> = readonly Pair<R>[] | readonly [];

type Pair<R> = readonly [Matcher<R>, Target<R>];

/** In a list with a declared type, `M` is the union of all kinds of matcher, which says nothing about the request. */
type TargetFor<M, R> = `/${string}` | RegExp extends M ? Target<R> : Target<R & Narrowed<M>, { match: MatchOf<M> }>;

/** Pairs, each handler typed by its own predicate. A predicate written in place is inferred too late to narrow. */
export type RouteList<Matchers extends readonly unknown[], R, SeenByPredicates = R> = {
  [K in keyof Matchers]: readonly [
    Matchers[K] extends Matcher<R> ? Matchers[K] : Matcher<SeenByPredicates>,
    TargetFor<Matchers[K], R>,
  ];
};

/** An object of commands, or a Map. A whole `ReadonlyMap` is iterable, and would spoil the inference for a list. */
export type RouteTable<R> =
  | { readonly [command: `/${string}`]: TargetFor<"/command", R>; length?: undefined; size?: undefined }
  | Pick<ReadonlyMap<string | Matcher<R>, Target<R>>, "get" | "forEach" | "size">;

/** One route of an app whose requests have the keys of `Extra`, such as `{ store: Store }`. */
export type Route<Extra = unknown> = Pair<AppRequest & Extra>;

/** A route's handler, declared apart. `M` is its "/command", or the type of its predicate. */
export type RouteHandler<Extra = unknown, M = unknown> = Handler<
  AppRequest & Extra & Narrowed<M> & { match: MatchOf<M>; route: RouteData }
>;
