import { DamagedError } from "../storage/backend.js";
import { backoffMs, sleep } from "../waiting.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Monitor } from "./monitor.js";

/** Retries a step of the storage until it works or the server halts, so that an outage is no request's failure. */
export function makeRetry(life: Lifecycle, monitor: Monitor) {
  return async function retry<T>(step: () => Promise<T>): Promise<T> {
    for (let failures = 0; ; failures++) {
      life.halted.throwIfAborted();
      try {
        const result = await step();
        if (failures > 0) {
          monitor.recovered("storage", step);
          life.changed();
        }
        return result;
      } catch (error) {
        life.halted.throwIfAborted();
        // This one will not pass, so it fails the job that needs the value, and no other.
        if (error instanceof DamagedError) {
          monitor.recovered("storage", step);
          throw error;
        }
        monitor.fault("storage", step, error);
        life.changed();
        await sleep(backoffMs(failures, 1_000), life.halted);
      }
    }
  };
}
