import { amount, checkOptionNames } from "../options.js";
import type { BotRequest, Logger, Predicate } from "../spec.js";
import type { Storage } from "../storage/backend.js";

export interface ServerOptions {
  /** Where updates, state, calls and timers are kept. Memory by default. */
  storage?: Storage;
  /** Handlers at once: 100 by default. Expiring queries have as many again to themselves. */
  concurrency?: number;
  /** How long a handler may run before `signal` aborts and its response is dropped: a minute by default. */
  deadlineMs?: number;
  /** How long `stop()` lets running work finish: 10 seconds by default. */
  graceMs?: number;
  /** Intake pauses while this many updates and events are unfinished: by default 10 million with a storage, and 100,000 without. */
  maxBacklog?: number;
  /** An update that this matches aborts its conversation's running handler. It sees `update`, `client` and `me`. */
  interrupt?: Predicate;
  /** Gathers an album into one request, once no more of it has come for this long. */
  albumWaitMs?: number;
  /** Hears of a handler's error, and of a failed call with no `onFailure`. By default they are logged. */
  onError?: (error: unknown, request: BotRequest) => unknown;
  logger?: Logger;
}

// Both servers accept all of them, so that one object can serve either.
const OPTION_NAMES = `
  storage concurrency deadlineMs graceMs maxBacklog interrupt albumWaitMs onError logger updateOpts dropPending
  deleteWebhook url secretToken port host path tls certificate answerWhen answerWithinMs replyInResponse maxBodyBytes
  healthPort healthPath metricsPath`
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
    maxBacklog: amount("maxBacklog", options.maxBacklog, options.storage ? 10_000_000 : 100_000),
    albumWaitMs: amount("albumWaitMs", options.albumWaitMs, 0, 0),
  };
}

export type Limits = ReturnType<typeof limitsOf>;
