// Request, response, handler and middleware. docs/spec.md says the same in prose.
import type { Message, UserFromGetMe } from "@grammyjs/types";
import type { Op, Outcome, Update } from "./api.js";
import type { Broadcast, BroadcastCall, ChatId } from "./broadcast-type.js";
import type { Client } from "./client-type.js";

export type Awaitable<T> = T | Promise<T>;

declare const opaque: unique symbol;

/** Ties a request to its server. Pass it on with the rest of the request. */
export interface Runtime {
  readonly [opaque]: "runtime";
}

export interface BotRequest {
  update: Update;
  client: Client;
  /** Aborts at the deadline, on an interrupt, and when a stopping server's grace time ends. */
  signal?: AbortSignal;
  runtime?: Runtime;
  /** True if the update was sent while the bot was down. */
  queued?: boolean;
  /** When the server stored the update, on the clock of `tx.now`. It may have waited its turn since. */
  receivedAt?: number;
  /** An album's messages, in order, under the server's `albumWaitMs`. `update` holds the part that matched the route. */
  album?: Message[];
}

/** What a request has inside `makeApp`. */
export interface AppRequest extends BotRequest {
  signal: AbortSignal;
  tx: Tx;
  me: UserFromGetMe;
  /** The matched route's data. Predicates do not see it, and nor does middleware when no route matched. */
  route?: RouteData;
  match?: unknown;
}

/** A new value, or a function from the old one. Declared as a method, so that generic middleware can pass it on. */
export type NextValue<T> = T | { next(old: T): T }["next"];

/** Keyed state. What a request writes is committed once, with its calls and timers, or not at all. */
export interface Tx {
  /** The server's clock when the request began, in milliseconds. A test's `advance` moves it. */
  readonly now: number;
  /** The frozen value under `key`, with this request's own writes applied. */
  read<T = unknown>(key: string): Promise<T | undefined>;
  /**
   * A function is applied atomically to the latest value. A plain value is committed only if the key is
   * unchanged since it was read; otherwise the request runs again. `undefined` deletes the key.
   */
  write<T>(key: string, next: NextValue<T | undefined>, options?: { ttlMs?: number }): void;
}

type When = {
  afterMs: number;
  at: Date | number;
  /** Repeats, first one period after it is set. */
  everyMs: number;
  /** Repeats at the times of a cron expression, such as "0 9 * * *". */
  cron: string;
};

export type Timer = {
  name: string;
  data?: unknown;
  /** A later timer with the same key in the same chat replaces this one, and `cancel` drops it. For one that repeats, its name by default. */
  key?: string;
  /** By default, the chat and the user of the update. */
  chat_id?: number;
  user_id?: number;
  /** For `cron`: "UTC" by default. */
  timeZone?: string;
} & { [One in keyof When]: Pick<When, One> & { [Other in Exclude<keyof When, One>]?: undefined } }[keyof When];

/** The keys of a response besides its first call and its state. Add your middleware's by declaration merging. */
export interface Effects {
  ops?: readonly Op[];
  schedule?: readonly Timer[];
  cancel?: readonly string[];
  /** Starts or cancels a broadcast. `onProgress` comes back to this chat as an event, with `BroadcastProgress` as `result`. */
  broadcast?: (Broadcast<readonly ChatId[]> & { onProgress?: Outcome }) | { id: string; cancel: true };
  /** Several, each as under `broadcast`. One with no `id` is sent each time, and leaves nothing behind. */
  broadcasts?: readonly (
    | (BroadcastCall<readonly ChatId[]> & { id?: string; onProgress?: Outcome })
    | { id: string; cancel: true }
  )[];
}

type NoOp = { op?: undefined; request?: undefined };

/** `setStore` and `setSession`, typed by the `store` and `session` of the request `R`. */
export type StateEffects<R> = ([R] extends [{ store: unknown }] ? { setStore?: NextValue<R["store"]> } : unknown) &
  ([R] extends [{ session: unknown }] ? { setSession?: NextValue<R["session"]> } : unknown);

export type BotResponse<R = unknown> = (Op | NoOp) & Effects & StateEffects<R>;

/** A response as middleware sees it, when the shape of the state is not its business. */
export type AnyResponse = BotResponse<{ store: unknown; session: unknown }>;

// biome-ignore lint/suspicious/noConfusingVoidType: a handler with no return statement is a handler
export type Handler<R = BotRequest> = (request: R) => Awaitable<BotResponse<R> | undefined | void>;

/** A route's data. Add your middleware's keys by declaration merging. */
export interface RouteData {
  /** Runs beside other handlers, where handlers that use the store otherwise run one at a time. */
  concurrent?: boolean;
  /** Lets the next matching route run too. */
  passthrough?: boolean;
  /** Leaves the route unnamed by `wrapLog` and the playground. */
  unlogged?: boolean;
  [key: string]: unknown;
}

type Falsy = false | 0 | "" | null | undefined;

/**
 * Answers one question about a request; a truthy answer becomes `match`.
 * `Narrowed` is what a match proves about the request, such as `{ update: { message: Message } }`.
 */
export type Predicate<Match = unknown, Narrowed = unknown, R = AppRequest> = ((
  request: R,
) => Awaitable<Match | Falsy>) & { readonly narrows?: Narrowed };

/** The part of tslog, pino or `console` that tg-ring calls. */
export type Logger = Record<"debug" | "info" | "warn" | "error", (fields: object, message: string) => unknown>;
