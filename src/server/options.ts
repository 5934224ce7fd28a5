import type { Op } from "../api.js";
import { checkOptionNames } from "../option-names.js";
import type { ListedRoute } from "../router/routes.js";
import type { BotRequest, Logger, Predicate } from "../spec.js";
import type { Storage, TimerChange } from "../storage/backend.js";

/** An app, as a server sees it: its effects reach the server through `request.runtime`. */
export type App = (request: BotRequest) => unknown;

export interface ServerOptions {
  /** Where updates, state, calls and timers are kept. Memory by default. */
  storage?: Storage;
  /** Handlers at once: 100 by default. Expiring queries have as many again to themselves. */
  concurrency?: number;
  /** How long a handler may run before `signal` aborts and its response is dropped: a minute by default. */
  deadlineMs?: number;
  /** How long `stop()` lets running work finish: 10 seconds by default. */
  graceMs?: number;
  /** Intake pauses while this many updates and events are unfinished: 10,000 by default. */
  maxBacklog?: number;
  /** An update that this matches aborts its chat's running handler. It sees `update`, `client` and `me`. */
  interrupt?: Predicate;
  /** Gathers an album into one request, once no more of it has come for this long. */
  albumWaitMs?: number;
  /** Hears of a handler's error, and of a failed call with no `onFailure`. By default they are logged. */
  onError?: (error: unknown, request: BotRequest) => unknown;
  logger?: Logger;
}

/** What became of one update in the app. */
export interface Trace {
  request: BotRequest;
  routes: ListedRoute[];
  response?: unknown;
  calls: Op[];
  timers: TimerChange[];
  changes: { key: string; before: unknown; after: unknown }[];
  error?: unknown;
}

/** The key, among a server's options, of what only the test kit sets. */
export const PROBE = Symbol.for("tg-ring.probe");

export interface Probe {
  now?(): number;
  trace?(trace: Trace): void;
}

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Refuses anything but a number from `least` up. Infinity becomes the longest time that a timer can wait. */
export function amount(name: string, value: unknown, fallback: number, least = 1): number {
  if (value === undefined) return fallback;
  if (typeof value === "number" && value >= least) return Math.min(Math.floor(value), LONGEST_TIMEOUT_MS);
  throw new RangeError(
    `${name} must be a number, ${least} or more, not ${String(value)}. Leave it out for the default.`,
  );
}

// Both servers accept all of them, so that one object can serve either.
const OPTION_NAMES = `
  storage concurrency deadlineMs graceMs maxBacklog interrupt albumWaitMs onError logger updateOpts dropPending
  deleteWebhook url secretToken port host path tls certificate answerWhen answerWithinMs replyInResponse maxBodyBytes
  healthPath metricsPath`
  .trim()
  .split(/\s+/);

const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;

export function limitsOf(options: ServerOptions) {
  checkOptionNames(options, OPTION_NAMES, "A server");
  if (options.logger !== undefined && LOG_LEVELS.some((level) => typeof options.logger?.[level] !== "function")) {
    throw new TypeError(`logger must have the functions ${LOG_LEVELS.join(", ")}, as console and pino do.`);
  }
  for (const name of ["interrupt", "onError"] as const) {
    if (options[name] === undefined || typeof options[name] === "function") continue;
    throw new TypeError(`${name} must be a function${name === "interrupt" ? ', such as command("stop")' : ""}.`);
  }
  return {
    concurrency: amount("concurrency", options.concurrency, 100),
    deadlineMs: amount("deadlineMs", options.deadlineMs, 60_000),
    graceMs: amount("graceMs", options.graceMs, 10_000, 0),
    maxBacklog: amount("maxBacklog", options.maxBacklog, 10_000),
    albumWaitMs: amount("albumWaitMs", options.albumWaitMs, 0, 0),
  };
}

export type Limits = ReturnType<typeof limitsOf>;
