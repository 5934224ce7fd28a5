// Types for middleware that is made by a call, as in `middleware: [derive(compute)]`.
// If any overload of that call returned a bare function type, TypeScript would put off inferring it until after
// the routes that need its keys. Every function has a `name`, so saying so avoids that and promises nothing more.
import type { AppRequest, BotRequest, Handler } from "../src/spec.js";

/** Middleware that adds the keys of `Added` to a request. */
export type Adding<Added> = (<R extends BotRequest>(handler: Handler<R & Added>) => Handler<R>) & { name: string };

export type Wrapped<R> = Handler<R> & { name: string };

/** The keys that `wrapX` or `[wrapX, ...args]` adds, read from the type of its `handler`. */
export type AddedBy<Entry> = (Entry extends readonly [infer First, ...unknown[]] ? First : Entry) extends (
  handler: (request: infer Inner) => never,
  ...args: never[]
) => unknown
  ? Omit<Inner, keyof AppRequest | "store" | "session">
  : unknown;
