import type { Backend } from "../storage/backend.js";
import { backoffMs, sleep } from "../waiting.js";
import type { Monitor } from "./monitor.js";

/** Retries a storage step until it works or the server halts. A storage fault is never a request's failure. */
export function makeAttempt(monitor: Monitor, halt: AbortSignal, onChange: () => void) {
  return async function attempt<T>(step: () => Promise<T>): Promise<T> {
    for (let failures = 0; ; failures++) {
      halt.throwIfAborted();
      try {
        const result = await step();
        if (failures > 0) {
          monitor.recovered("storage", step);
          onChange();
        }
        return result;
      } catch (error) {
        halt.throwIfAborted();
        monitor.fault("storage", step, error);
        onChange();
        await sleep(backoffMs(failures, 1_000), halt);
      }
    }
  };
}

/** The backend, with the reads that jobs depend on retried. */
export function withRetriedReads(backend: Backend, attempt: ReturnType<typeof makeAttempt>): Backend {
  return {
    durable: backend.durable,
    read: (key, known) => attempt(() => backend.read(key, known)),
    lane: (lane, limit) => attempt(() => backend.lane(lane, limit)),
    begunTasks: (conversation) => attempt(() => backend.begunTasks(conversation)),
    sync: (batch) => backend.sync(batch),
    scan: (prefix, after, limit) => backend.scan(prefix, after, limit),
    parked: (after, limit, kinds) => backend.parked(after, limit, kinds),
    lock: backend.lock?.bind(backend),
    close: () => backend.close(),
  };
}
