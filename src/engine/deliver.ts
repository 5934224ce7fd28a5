// The second half of a job's life: sending the calls that were committed onto it.
import type { Op } from "../api.js";
import { repetitionOf } from "../client/methods.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { BotRequest } from "../spec.js";
import type { Change } from "../storage/backend.js";
import { lastResort, outcomeEvent, type Sent, type Step, sendInOrder, unknownFate } from "./calls.js";
import { eventJob } from "./events.js";
import type { Intake } from "./inbox.js";
import { encodeCalls } from "./job-codec.js";
import type { Monitor } from "./monitor.js";
import type { Claim } from "./queue.js";
import type { Telegram } from "./telegram.js";

export interface Delivery {
  claim: Claim;
  request: BotRequest;
  /** The updates that the job stands for: its own, and the rest of its album. */
  updateIds: number[];
}

/** The end of one of a request's calls. */
export interface CallTrace {
  request: BotRequest;
  index: number;
  error?: unknown;
}

export type Deliver = ReturnType<typeof makeDeliver>;

export function makeDeliver(telegram: Telegram, intake: Intake, monitor: Monitor, trace?: (call: CallTrace) => void) {
  /**
   * Sends a job's calls from where it stands, and finishes it. Each call's end is synced before the next begins, so a
   * kill can repeat only one. Resolves to false if the claim is lost.
   */
  return function deliver({ claim, request, updateIds }: Delivery, calls: Op[], signal: AbortSignal): Promise<boolean> {
    const { id, lane, body, sent: from, inFlight } = claim.job;
    const { update } = request;
    const first = claim.job.calls === undefined ? 0 : from;

    async function send(call: Op, index: number): Promise<Sent | undefined> {
      if (index === first && inFlight) return unknownFate(call);
      if (!telegram.client.mayRepeat(call)) {
        if (!(await claim.record({ job: { id, set: { inFlight: true } } }))) return undefined;
        // In memory that mark dies with the process, and the update would come again and spend again.
        if (repetitionOf(call) === "spends") await intake.confirm?.(updateIds);
      } else if (calls.length === 1 && intake.replyInResponse?.(update.update_id, call)) return { result: true };
      const sent = claim.isLost ? undefined : await telegram.send(call, signal);
      return claim.isLost ? undefined : sent;
    }

    async function record({ call, index, sent, failed, isLast }: Step): Promise<boolean> {
      const change: Change = { job: isLast ? { id, finish: true } : { id, set: { sent: index + 1, inFlight: false } } };
      const event = outcomeEvent(call, sent);
      const error = "error" in sent ? sent.error : undefined;
      trace?.({ request, index, error });
      if (event) {
        const job = eventJob(event, update, call.op);
        const hasMoved = "movedTo" in sent && sent.movedTo && job.lane === `${Object(call.request).chat_id}`;
        change.add = [hasMoved ? { ...job, lane: `${sent.movedTo}` } : job];
      } else if (failed) {
        change.park = {
          kind: "calls",
          lane,
          body,
          calls: encodeCalls(calls.slice(index)),
          reason: messageOfError(error),
        };
      }
      if (failed) await answerIfSkipped(calls.slice(index + 1));
      if (!(await claim.record(change))) return false;
      // After the record, so that an onError that ends the process does not meet the same call at every start.
      if (failed && !event) {
        monitor.report(error, request, `${call.op} failed, and any later calls of its response are skipped.`);
      }
      return true;
    }

    async function answerIfSkipped(skipped: Op[]): Promise<void> {
      const [answer] = lastResort(update);
      if (answer && skipped.some(({ op }) => op === answer.op)) await telegram.send(optional(answer), signal);
    }

    return sendInOrder(calls, first, send, record);
  };
}
