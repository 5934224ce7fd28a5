// What lies behind `request.runtime`: the link between the default middleware and whatever runs the app.
import type { UserFromGetMe } from "@grammyjs/types";
import type { Op } from "../api.js";
import type { Client } from "../client-type.js";
import type { ListedRoute } from "../router/routes.js";
import type { AnyResponse, BotRequest, Logger, Runtime } from "../spec.js";
import type { TimerChange } from "../storage/backend.js";
import type { State } from "../storage/state.js";
import type { Transaction } from "../storage/tx.js";
import type { Turns } from "./turn.js";

/** A server, or an app's own memory when it is simply called. */
export interface Host {
  state: State;
  turns: Turns;
  logger: Logger;
  now(): number;
  server?: { client: Client; me?: UserFromGetMe; fetchMe(): Promise<UserFromGetMe> };
}

/** One pass of a request through the app. A conflict starts another. */
export interface Run {
  host: Host;
  transaction: Transaction;
  calls: Op[];
  timers: TimerChange[];
  fits: ((calls: Op[]) => Op[])[];
  /** The responses that `wrapInvoke` has taken, and whether a change of each kind of state has been. */
  taken: { responses: AnyResponse[]; setStore?: true; setSession?: true };
  /** How many parts that take each effect the request is inside. */
  takers: { setStore: number; setSession: number };
  routes: readonly ListedRoute[];
  matched: ListedRoute[];
  /** Set by `wrapStore` for `wrapRoute`, which alone knows when a turn should begin. */
  store?: { sawRouter(): void; beginTurn(): Promise<{ store: unknown }> | undefined };
  /** Set by a `wrapStore` with a `path`. Gives a state key that is kept in a file beside that one. */
  keyBesideStore?(name: string): string;
  takeTurn(): Promise<void> | undefined;
  endTurn(): void;
  /** Waits off the handler's clock. */
  wait<T>(promise: Promise<T>): Promise<T>;
}

// Private fields keep all this out of a logged request.
class Handle {
  readonly #run: Run;
  readonly #invoking: boolean;
  constructor(run: Run, invoking: boolean) {
    this.#run = run;
    this.#invoking = invoking;
  }
  static runOf = (runtime: unknown) => (runtime instanceof Handle ? runtime.#run : undefined);
  static isInvoking = (runtime: unknown) => runtime instanceof Handle && runtime.#invoking;
}

/** `invoking` marks the inside of a `wrapInvoke`. */
export const runtimeFor = (run: Run, invoking = false) => new Handle(run, invoking) as unknown as Runtime;

export const runOf = (request: BotRequest): Run | undefined => Handle.runOf(request.runtime);

export const isInsideInvoke = (request: BotRequest): boolean => Handle.isInvoking(request.runtime);

/** Has `wrapInvoke` pass the response's calls through `fit`, before the commit. */
export function fitCalls(request: BotRequest, fit: (calls: Op[]) => Op[]): void {
  runOf(request)?.fits.unshift(fit);
}

/** The routes of the app that is handling the request. */
export const routesOf = (request: BotRequest): readonly ListedRoute[] => runOf(request)?.routes ?? [];
