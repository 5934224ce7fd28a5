import type { InvokeOptions } from "../client-type.js";
import { withJitter } from "../waiting.js";
import type { Aborts } from "./aborts.js";
import { isFromGateway, NetworkError, TelegramError } from "./errors.js";
import type { Repetition } from "./methods.js";

/** How many times a call is retried for each kind of failure, where there is a bound. */
const RETRIES = 3;
/** How many times a server repeats a call after a 5xx while getMe answers, which takes about a minute. */
const REPEATS_AFTER_5XX = 24;
/**
 * Telegram also gives a 429 for a call that it may have begun: with a delay of 5 when it drops one as it shuts down,
 * and of 8 when its own tries at its backend have failed.
 */
const DOUBTFUL_RETRY_AFTER: unknown[] = [5, 8];

export type Fate = "refused" | "throttled" | "unsent" | "unknown";

/**
 * How a server makes its calls. It outwaits a 5xx too, since nobody is there to try again, whereas patience alone
 * promises its caller one repeat of a send at most.
 */
export const AS_SERVER = { retry: "patient", outwaits5xx: true } as const;

/** How often a call has failed in each way. */
export type Failures = Record<Fate | "5xx", number>;

/** What a server can ask beside the public options. Either function can end the tries by throwing. */
export interface RetryOptions extends InvokeOptions {
  outwaits5xx?: boolean;
  /** Those of an earlier invocation, which left a wait to its caller. */
  failures?: Failures;
  beforeWait?(waitMs: number, fate: Fate, failures: Failures): void;
  beforeRetry?(): void;
}

export interface Retrier {
  /** Runs `attempt` until it succeeds or the policy gives up. `repetition` is asked only after a failure. */
  run<T>(attempt: () => Promise<T>, repetition: () => Repetition, options: RetryOptions): Promise<T>;
  /** How many times a call is sent again after an unknown fate. */
  repeatsOf(repetition: Repetition): number;
}

export function makeRetrier(parts: {
  aborts: Aborts;
  repeatUnknown: boolean;
  /** One try at getMe. */
  probe: (signal: AbortSignal) => Promise<unknown>;
}): Retrier {
  const { aborts, repeatUnknown } = parts;
  const untilAnswering = shareProbe(parts.probe, aborts);

  function repeatsOf(repetition: Repetition): number {
    if (repetition === "idempotent") return RETRIES;
    return repetition === "duplicates" && repeatUnknown ? 1 : 0;
  }

  const run: Retrier["run"] = async (attempt, repetition, options) => {
    const { signal, retry = "bounded", onRetry, outwaits5xx, beforeWait, beforeRetry } = options;
    let failures = options.failures && { ...options.failures };
    if (failures) await untilAnswering(signal).then(beforeRetry);
    const patient = retry === "patient";
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        signal?.throwIfAborted();
        if (retry === "none") throw error;
        const fate = fateOf(error, repetition());
        const kind = outwaits5xx && fate === "unknown" && error instanceof TelegramError ? "5xx" : fate;
        const repeats = repeatsOf(repetition());
        const allowed = {
          refused: 0,
          throttled: patient ? Number.POSITIVE_INFINITY : RETRIES,
          // To a caller who is waiting, a gateway's page most likely means a wrong `baseUrl`.
          unsent: patient ? Number.POSITIVE_INFINITY : error instanceof NetworkError ? RETRIES : 0,
          unknown: repeats,
          "5xx": repeats > 0 ? REPEATS_AFTER_5XX : 0,
        }[kind];
        failures ??= { refused: 0, throttled: 0, unsent: 0, unknown: 0, "5xx": 0 };
        if (++failures[kind] > allowed) throw failures.unknown > 0 ? asMaybeSent(error) : error;
        onRetry?.(error as Error);
        const waitMs = retryAfterMs(error) || backoffMs(failures[kind]);
        beforeWait?.(waitMs, fate, failures);
        await aborts.sleep(waitMs, signal);
        // Repeats are few, so none is spent on a Telegram that is still down.
        if (fate === "unknown" && patient) await untilAnswering(signal);
        beforeRetry?.();
      }
    }
  };

  return { run, repeatsOf };
}

/** What a failure says of a call: it will never pass, it must wait its turn, it never arrived, or it may have. */
export function fateOf(error: unknown, repetition: Repetition): Fate {
  if (error instanceof NetworkError) return error.maybeSent ? "unknown" : "unsent";
  if (!(error instanceof TelegramError)) return "refused";
  if (error.code === 429) {
    const isDoubtful = repetition === "spends" && DOUBTFUL_RETRY_AFTER.includes(error.parameters.retry_after);
    return isDoubtful ? "unknown" : "throttled";
  }
  if (error.code >= 500) return error.code !== 501 || isFromGateway(error) ? "unknown" : "refused";
  // Files are served by a plain web server, whose page is the only refusal that it has.
  return isFromGateway(error) && error.op !== "download" ? "unsent" : "refused";
}

/** The last try may have stayed home, but an earlier one did not. */
function asMaybeSent(error: unknown): unknown {
  if (!(error instanceof NetworkError) || error.maybeSent) return error;
  return new NetworkError(error.op, { reason: error.reason, maybeSent: true, cause: error.cause });
}

function retryAfterMs(error: unknown): number {
  return error instanceof TelegramError ? Math.max(0, Number(error.parameters.retry_after) * 1000) : 0;
}

function backoffMs(failures: number): number {
  return withJitter(Math.min(250 * 2 ** (failures - 1), 3000));
}

/** Returns a wait for Telegram to answer. All who wait share one series of probes, which ends when the last leaves. */
function shareProbe(probe: (signal: AbortSignal) => Promise<unknown>, aborts: Aborts) {
  let current: { answered: Promise<void>; stop: AbortController; waiting: number } | undefined;

  async function keepProbing(signal: AbortSignal): Promise<void> {
    for (let failures = 1; ; failures++) {
      const fate = await probe(signal).then(
        () => undefined,
        (error) => fateOf(error, "idempotent"),
      );
      if (fate !== "unsent" && fate !== "unknown") return;
      await aborts.sleep(backoffMs(failures), signal);
    }
  }

  return async (signal: AbortSignal | undefined): Promise<void> => {
    if (!current) {
      const stop = new AbortController();
      current = { answered: keepProbing(stop.signal), stop, waiting: 0 };
    }
    const series = current;
    series.waiting++;
    try {
      await aborts.race(series.answered, signal);
    } finally {
      if (--series.waiting === 0) {
        current = undefined;
        series.stop.abort();
      }
    }
  };
}
