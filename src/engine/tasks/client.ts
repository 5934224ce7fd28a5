import type { Op } from "../../api.js";
import type { Client, InvokeOptions } from "../../client-type.js";
import type { Write } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";

/**
 * A call with no signal of its own ends when the attempt is cut off, or it could land beside the next attempt's.
 * A task's calls are in no response, so a button's long payload is committed here, before the button is sent.
 */
export function clientForAttempt(client: Client, { state, now }: Host, cutOff: AbortSignal): Client {
  async function invoke(call: Op, options?: InvokeOptions): Promise<unknown> {
    const writes = new Map<string, Write>();
    const fitted = state.specs.storePayloads?.(call, (key, value, ttlMs) =>
      writes.set(key, { key, entry: { value, version: state.newVersion(), expiresAt: Math.ceil(now() + ttlMs) } }),
    );
    if (writes.size > 0) await state.commit({ writes: [...writes.values()] });
    return client.invoke(fitted ?? call, { ...options, signal: options?.signal ?? cutOff });
  }
  return { ...client, invoke: invoke as Client["invoke"] };
}
