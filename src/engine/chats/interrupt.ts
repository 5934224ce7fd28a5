// The `interrupt` option: an update that aborts the handler running ahead of it, in whichever process that is.

import type { Update } from "../../api.js";
import { ChurnMap } from "../../churn-map.js";
import { messageOfError } from "../../logger.js";
import type { AppRequest, BotRequest, Predicate } from "../../spec.js";
import type { Host } from "../../transaction/run.js";
import { concernsMoney } from "../parked.js";
import type { Supervisor } from "../supervisor.js";
import type { Telegram } from "../telegram.js";
import { conversationOf } from "./lanes.js";

const INTERRUPTED = "AbortError";

export interface Interrupt {
  lane: string;
  conversation: string;
  updateId: number;
}

interface Running {
  request: BotRequest;
  supervisor: Supervisor;
  updateIds: number[];
}

export const wasInterrupted = (error: unknown, { signal }: Supervisor): boolean =>
  signal.aborted && error === signal.reason && (error as Error).name === INTERRUPTED;

/** Money, and work that the bot set itself, would be gone for good. A call's outcome only carries on what the user began. */
function isSpared(update: Update): boolean {
  const { event } = update;
  const isCallOutcome = !!event && !event.task && (event.result !== undefined || event.error !== undefined);
  return concernsMoney(update) || (!!event && !isCallOutcome);
}

export type Interrupts = ReturnType<typeof makeInterrupts>;

export function makeInterrupts(predicate: Predicate | undefined, host: Host, telegram: Telegram, halted: AbortSignal) {
  /** By lane. */
  const running = new ChurnMap<string, Running>();

  function abort({ lane, conversation, updateId }: Interrupt): void {
    const { supervisor, request, updateIds = [] } = running.get(lane) ?? {};
    if (!supervisor?.isRunning() || updateIds.some((id) => id >= updateId)) return;
    if (!request || isSpared(request.update) || conversationOf(request.update) !== conversation) return;
    supervisor.abort(Object.assign(new Error("A later update interrupted this handler."), { name: INTERRUPTED }));
  }

  async function consider(update: Update, lane: string): Promise<void> {
    try {
      const request = { update, client: telegram.client, me: telegram.me ?? (await telegram.fetchMe()) } as AppRequest;
      if (!(await predicate?.(request))) return;
      const interrupt: Interrupt = { lane, conversation: conversationOf(update), updateId: update.update_id };
      abort(interrupt);
      if (host.state.shared) await host.state.commit({ notice: JSON.stringify(interrupt) });
    } catch (error) {
      if (!halted.aborted) host.logger.error({ error: messageOfError(error) }, "The interrupt predicate failed.");
    }
  }

  return { running, abort, onAccepted: (update: Update, lane: string) => void (predicate && consider(update, lane)) };
}
