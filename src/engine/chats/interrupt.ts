// The `interrupt` option: an update that aborts the handler running ahead of it, in whichever process that is.
import type { Update } from "../../api.js";
import { messageOfError } from "../../logger.js";
import type { AppRequest, Predicate } from "../../spec.js";
import type { Host } from "../../transaction/run.js";
import type { Supervisor } from "../supervisor.js";
import type { Telegram } from "../telegram.js";

const INTERRUPTED = "AbortError";

export interface Interrupt {
  lane: string;
  updateId: number;
}

interface Running {
  supervisor: Supervisor;
  updateIds: number[];
}

export const wasInterrupted = (error: unknown, { signal }: Supervisor): boolean =>
  error === signal.reason && (error as Error).name === INTERRUPTED;

export type Interrupts = ReturnType<typeof makeInterrupts>;

export function makeInterrupts(predicate: Predicate | undefined, host: Host, telegram: Telegram, halted: AbortSignal) {
  /** By lane. */
  const running = new Map<string, Running>();

  function abort({ lane, updateId }: Interrupt): void {
    const { supervisor, updateIds = [] } = running.get(lane) ?? {};
    if (!supervisor?.isRunning() || updateIds.some((id) => id >= updateId)) return;
    supervisor.abort(Object.assign(new Error("A later update interrupted this handler."), { name: INTERRUPTED }));
  }

  async function consider(update: Update, lane: string): Promise<void> {
    try {
      const request = { update, client: telegram.client, me: telegram.me ?? (await telegram.fetchMe()) } as AppRequest;
      if (!(await predicate?.(request))) return;
      const interrupt: Interrupt = { lane, updateId: update.update_id };
      abort(interrupt);
      if (host.state.shared) await host.state.commit({ notice: JSON.stringify(interrupt) });
    } catch (error) {
      if (!halted.aborted) host.logger.error({ error: messageOfError(error) }, "The interrupt predicate failed.");
    }
  }

  return { running, abort, onAccepted: (update: Update, lane: string) => void (predicate && consider(update, lane)) };
}
