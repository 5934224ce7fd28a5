// What lies behind `request.runtime`: the link between the default middleware and whatever runs the app.
import type { UserFromGetMe } from "@grammyjs/types";
import type { Op } from "../api.js";
import type { Client } from "../client-type.js";
import type { ListedRoute } from "../router/routes.js";
import type { AnyResponse, BotRequest, Logger, Runtime } from "../spec.js";
import type { Cancel, NewJob, TimerChange } from "../storage/backend.js";
import type { Manifest } from "./manifest.js";
import type { State } from "./state.js";
import type { Turns } from "./turn.js";
import type { Transaction } from "./tx.js";

/** Whatever runs the app: a server, or the app's own memory when it is called directly. */
export interface Host {
  state: State;
  turns: Turns;
  logger: Logger;
  now(): number;
  /** Takes in what an app is made of. Safe to repeat, and quick when there is nothing new. */
  learn(manifest: Manifest): void;
  /** Present only under a server. */
  telegram?: { client: Client; me?: UserFromGetMe; fetchMe(): Promise<UserFromGetMe> };
}

/** One pass of a request through the app, in which middleware gathers what is to be committed. It replaces the lists. */
export interface Run {
  host: Host;
  transaction: Transaction;
  calls: Op[];
  timers: TimerChange[];
  /** Added once the calls are over. */
  tasks: NewJob[];
  cancels: Cancel[];
  /** `wrapInvoke` passes the response's calls through these, innermost middleware first. */
  rewrites: ((calls: Op[]) => Op[])[];
  /** The effects that middleware has seen to. Any other in the final response is warned of. */
  applied: { responses: AnyResponse[]; setStore?: true; setSession?: true };
  /** How many `wrapStore`s and `wrapSession`s are running. Above 1, one app is being used inside another. */
  depth: { setStore: number; setSession: number };
  routes: readonly ListedRoute[];
  matched: ListedRoute[];
  /** Whether a route's handler has been called. */
  hasRouted?: boolean;
  /** Set by `wrapStore` for `wrapRoute`, since the store's turn begins only once the route is known. */
  store?: { sawRouter(): void; beginTurn(): Promise<{ store: unknown }> | undefined };
  /** Set by a `wrapStore` with a `path`. Gives a state key that is kept in a file beside that one. */
  keyBesideStore?(name: string): string;
  takeTurn(): Promise<void> | undefined;
  endTurn(): void;
  /** Waits for `promise` without counting the time against the handler's deadline. */
  wait<T>(promise: Promise<T>): Promise<T>;
}

/** Returns a function that undoes all that the run gathers from here on: writes, calls, timers and tasks. */
export function savepoint(run: Run): () => void {
  const { calls, timers, tasks, cancels, transaction } = run;
  const writes = transaction.writeCount();
  return () => {
    transaction.rollBack(writes);
    Object.assign(run, { calls, timers, tasks, cancels });
  };
}

// Private fields keep all this out of a logged request.
class Handle {
  readonly #run: Run;
  readonly #invoking: boolean;
  constructor(run: Run, invoking: boolean) {
    this.#run = run;
    this.#invoking = invoking;
  }
  /** For predicates in an app that has no `wrapMe`. */
  get me() {
    return this.#run.host.telegram?.me;
  }
  static runOf = (runtime: unknown) => (runtime instanceof Handle ? runtime.#run : undefined);
  static isInvoking = (runtime: unknown) => runtime instanceof Handle && runtime.#invoking;
}

export const runtimeFor = (run: Run) => new Handle(run, false) as unknown as Runtime;

export const runtimeInsideInvoke = (run: Run) => new Handle(run, true) as unknown as Runtime;

export const runOf = (request: BotRequest): Run | undefined => Handle.runOf(request.runtime);

export const isInsideInvoke = (request: BotRequest): boolean => Handle.isInvoking(request.runtime);

/** Has `wrapInvoke` pass the response's calls through `rewrite`, before the commit. */
export function rewriteCalls(request: BotRequest, rewrite: (calls: Op[]) => Op[]): void {
  runOf(request)?.rewrites.unshift(rewrite);
}

/** The routes of the app that is handling the request. */
export const routesOf = (request: BotRequest): readonly ListedRoute[] => runOf(request)?.routes ?? [];
