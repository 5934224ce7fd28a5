import type { CallFailure, Op } from "../api.js";
import { TelegramError } from "../client/errors.js";
import { repetitionOf } from "../client/methods.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { BotRequest } from "../spec.js";
import type { Change, Job } from "../storage/backend.js";
import { carryOut } from "./carry-out.js";
import type { Active, Engine } from "./engine.js";
import { eventJob } from "./events.js";
import { encodeCalls } from "./job-codec.js";
import { lastResort } from "./last-resort.js";
import { moveChat } from "./migration.js";
import { record, report } from "./record.js";

export type Sent = { result: unknown; movedTo?: number } | { error: unknown };

export function failureOf(error: unknown): CallFailure {
  if (!(error instanceof TelegramError)) return { description: messageOfError(error) };
  return { code: error.code, description: error.description, parameters: error.parameters };
}

export function unknownFate({ op }: Op): Sent {
  const remedy = "It must not be repeated blindly: check whether it was carried out.";
  return { error: new Error(`The process ended while ${op} was being sent, so its fate is unknown. ${remedy}`) };
}

/** Sends one committed call, outwaiting any outage. */
export async function sendPatiently(
  engine: Engine,
  call: Op,
  signal: AbortSignal,
  alsoOnRetry?: (error: Error) => void,
): Promise<Sent> {
  const { monitor, server } = engine;
  function onRetry(error: Error): void {
    monitor.fault("calls", onRetry, error);
    alsoOnRetry?.(error);
  }
  try {
    const options = { signal, onRetry, retry: "patient" } as const;
    let movedTo: number | undefined;
    const result = await carryOut(server.client, call, options, (from, to) => {
      movedTo = to;
      return moveChat(engine, { from, to });
    });
    monitor.totals.calls++;
    return { result, movedTo };
  } catch (error) {
    // A revoked token is not this call's failure. If getMe agrees, the server ends, and the call waits for the next.
    if (error instanceof TelegramError && error.code === 401) await server.fetchMe().catch(() => {});
    if (!signal.aborted && !call.optional) monitor.totals.failedCalls++;
    return { error };
  } finally {
    monitor.recovered("calls", onRetry);
  }
}

/** The event that `onResult` or `onFailure` asks for. */
export function outcomeEvent(call: Op, sent: Sent) {
  if ("error" in sent) return call.onFailure && { ...call.onFailure, error: failureOf(sent.error) };
  return call.onResult && { ...call.onResult, result: sent.result };
}

/**
 * Sends a job's calls in order, from where it stands, and finishes it. Each call's end is synced before the next
 * begins, so a kill can repeat only one. Resolves to false if the job is no longer ours.
 */
export async function sendCalls(
  engine: Engine,
  active: Active,
  request: BotRequest,
  calls: Op[],
  from: Pick<Job, "sent" | "inFlight">,
): Promise<boolean> {
  const { id, lane, body } = active.job;
  // Only a shared storage can take one job away. A handler that was aborted can still have a last resort to send.
  const signal = engine.state.shared && !active.watch.signal.aborted ? active.watch.signal : engine.halted;

  async function send(call: Op, index: number): Promise<Sent | undefined> {
    if (index === from.sent && from.inFlight) return unknownFate(call);
    if (!request.client.mayRepeat(call)) {
      if (!(await record(engine, active, { job: { id, set: { inFlight: true } } }))) return undefined;
      // In memory that mark dies with the process, and the update would come again and spend again.
      if (repetitionOf(call) === "spends") await engine.intake.confirm?.(active.updateIds);
    } else if (calls.length === 1 && engine.intake.carry?.(request.update.update_id, call)) return { result: true };
    return active.abandoned ? undefined : sendPatiently(engine, call, signal);
  }

  async function answerIfSkipped(skipped: Op[]): Promise<void> {
    const [answer] = lastResort(request.update);
    if (answer && skipped.some(({ op }) => op === answer.op)) await sendPatiently(engine, optional(answer), signal);
  }

  for (let index = from.sent; index < calls.length; index++) {
    const call = calls[index] as Op;
    const sent = await send(call, index);
    if (!sent || active.abandoned) return false;

    const failed = "error" in sent && !call.optional;
    const event = outcomeEvent(call, sent);
    const last = failed || index === calls.length - 1;
    const change: Change = { job: last ? { id, finish: true } : { id, set: { sent: index + 1, inFlight: false } } };
    if (event) {
      const job = eventJob(event, request.update, call.op);
      const hasMoved = "movedTo" in sent && sent.movedTo && job.lane === `${Object(call.request).chat_id}`;
      change.add = [hasMoved ? { ...job, lane: `${sent.movedTo}` } : job];
    } else if (failed) {
      change.park = {
        kind: "calls",
        lane,
        body,
        calls: encodeCalls(calls.slice(index)),
        reason: messageOfError(sent.error),
      };
    }
    if (failed) await answerIfSkipped(calls.slice(index + 1));
    if (!(await record(engine, active, change))) return false;
    // After the record, so that an onError that ends the process does not meet the same call at every start.
    if (failed && !event) {
      report(engine, sent.error, request, `${call.op} failed, and any later calls of its response are skipped.`);
    }
    if (last) break;
  }
  return true;
}
