import { warnOnce } from "../logger.js";
import type { Logger } from "../spec.js";
import type { Backend } from "../storage/backend.js";

const SLOW_TURN_MS = 1000;

export type Release = () => void;
export type Turns = ReturnType<typeof makeTurns>;

/** The one lock on state. There is only one, so nothing can deadlock. */
export function makeTurns(backend: Backend, logger: Logger) {
  const queue: (() => void)[] = [];
  /** Keys that the holder lost a conflict on. Other writers of them wait, so that it cannot lose for ever. */
  const reserved = new Set<string>();
  let holder: object | undefined;
  let busy = false;
  let alarm: ReturnType<typeof setTimeout> | undefined;

  function warnIfSlow(): void {
    const message =
      "A handler has kept others waiting for the store for over a second. " +
      "Mark its route `concurrent: true`, and give setStore a function there.";
    alarm ??= setTimeout(() => holder && warnOnce(logger, holder, message), SLOW_TURN_MS).unref();
  }

  function pass(): void {
    clearTimeout(alarm);
    alarm = holder = undefined;
    reserved.clear();
    const next = queue.shift();
    busy = next !== undefined;
    if (queue.length > 0) warnIfSlow();
    next?.();
  }

  /** `who` describes the holder in the warning. */
  async function take(who: object, signal: AbortSignal): Promise<Release> {
    if (busy) {
      warnIfSlow();
      await new Promise<void>((resolve) => queue.push(resolve));
    }
    busy = true;
    try {
      signal.throwIfAborted();
      const lock = backend.lock && (await backend.lock("turn", signal));
      holder = who;
      return () => {
        lock?.release();
        pass();
      };
    } catch (error) {
      pass();
      throw error;
    }
  }

  return { take, reserved, isFree: () => !busy && !backend.lock };
}
