import type { InvokeOptions } from "../client-type.js";
import type { Aborts } from "./aborts.js";
import { NetworkError, TelegramError } from "./errors.js";
import type { Repetition } from "./methods.js";

/** How many times a call is retried for each kind of failure, where there is a bound. */
const RETRIES = 3;
/** Telegram also gives a 429 with this delay when, shutting down, it drops a call that it may have begun. */
const SHUTDOWN_RETRY_AFTER = 5;

type Fate = "refused" | "throttled" | "unsent" | "unknown";

export interface Retrier {
  /** Runs `attempt` until it succeeds or the policy gives up. `repetition` is asked only after a failure. */
  run<T>(attempt: () => Promise<T>, repetition: () => Repetition, options: InvokeOptions): Promise<T>;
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

  const run: Retrier["run"] = async (attempt, repetition, { signal, retry = "bounded", onRetry }) => {
    const failures = { refused: 0, throttled: 0, unsent: 0, unknown: 0 };
    const bound = retry === "patient" ? Number.POSITIVE_INFINITY : RETRIES;
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        signal?.throwIfAborted();
        if (retry === "none") throw error;
        const fate = fateOf(error, repetition());
        const allowed = { refused: 0, throttled: bound, unsent: bound, unknown: repeatsOf(repetition()) }[fate];
        if (++failures[fate] > allowed) throw failures.unknown > 0 ? asMaybeSent(error) : error;
        onRetry?.(error as Error);
        await aborts.sleep(retryAfterMs(error) || backoffMs(failures[fate]), signal);
        // Repeats are few, so none is spent on a Telegram that is still down.
        if (fate === "unknown" && retry === "patient") await untilAnswering(signal);
      }
    }
  };

  return { run, repeatsOf };
}

function fateOf(error: unknown, repetition: Repetition): Fate {
  if (error instanceof NetworkError) return error.maybeSent ? "unknown" : "unsent";
  if (!(error instanceof TelegramError)) return "refused";
  if (error.code === 429) {
    return repetition === "spends" && error.parameters.retry_after === SHUTDOWN_RETRY_AFTER ? "unknown" : "throttled";
  }
  return error.code >= 500 && error.code !== 501 ? "unknown" : "refused";
}

/** The last try may have stayed home, but an earlier one did not. */
function asMaybeSent(error: unknown): unknown {
  if (!(error instanceof NetworkError) || error.maybeSent) return error;
  return new NetworkError(error.op, { reason: error.reason, maybeSent: true, cause: error.cause });
}

function retryAfterMs(error: unknown): number {
  return error instanceof TelegramError ? Math.max(0, Number(error.parameters.retry_after) * 1000) : 0;
}

/** With jitter, so that calls which failed together do not return together. */
function backoffMs(failures: number): number {
  return Math.min(250 * 2 ** (failures - 1), 3000) * (0.75 + Math.random() / 4);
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
