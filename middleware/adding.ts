// Types for middleware that is made by a call, as in `middleware: [derive(compute)]`.
// TypeScript infers a call that returns a plain function type last, which is too late for the routes that read the
// added keys. `& { name: string }` is true of every function, and keeps the type from counting as plain.
import type { AppRequest, BotRequest, Handler } from "../src/spec.js";

/** Middleware that adds the keys of `Added` to a request. */
export type Adding<Added> = (<R extends BotRequest>(handler: Handler<R & Added>) => Handler<R>) & { name: string };

/** The keys that `wrapX` or `[wrapX, ...args]` adds, read from the type of its `handler`. */
export type AddedBy<Entry> = (Entry extends readonly [infer First, ...unknown[]] ? First : Entry) extends (
  handler: (request: infer Inner) => never,
  ...args: never[]
) => unknown
  ? Omit<Inner, keyof AppRequest | "store" | "session">
  : unknown;
