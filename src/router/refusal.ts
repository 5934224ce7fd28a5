import type { BotResponse } from "../spec.js";

/** Thrown by a predicate to end routing with `response`, as for a stale button: no handler runs. */
export class Refusal extends Error {
  constructor(readonly response: BotResponse) {
    super("A predicate refused this update. Only a router can take that answer: use the predicate in a route.");
  }
}
