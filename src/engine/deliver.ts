// The second half of a job's life: sending the calls that were committed onto it.
import type { Op } from "../api.js";
import { repetitionOf } from "../client/methods.js";
import type { Failures, Fate } from "../client/retry.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { BotRequest } from "../spec.js";
import type { Change } from "../storage/backend.js";
import { lastResort, outcomeEvent, type Sent, type Step, sendInOrder, unknownFate } from "./calls.js";
import { callOutcomeJob } from "./events.js";
import type { Intake } from "./inbox.js";
import { encodeCalls, holdsStream, type Outbox } from "./job-codec.js";
import type { Monitor } from "./monitor.js";
import { concernsMoney } from "./parked.js";
import type { Claim } from "./queue.js";
import { Postponed, type Telegram } from "./telegram.js";

/** Calls that a fault holds up wait in memory, where health shows them and `stop()` waits for them, up to this many. */
const MOST_HELD_UP = 100;
/** Telegram takes no answer to a query for longer. */
const LAST_RESORT_WITHIN_MS = 15_000;

// A job that waits in the storage keeps its call's failures in `attempts`, as digits. Only backoff needs `unsent`.
const toAttempts = (failures: Failures) => 100 * failures["5xx"] + 10 * Math.min(9, failures.unsent) + failures.unknown;

function fromAttempts(digits: number): Failures {
  const [unknown, unsent] = [digits % 10, Math.floor(digits / 10) % 10];
  return { "5xx": Math.floor(digits / 100), unsent, unknown, refused: 0, throttled: 0 };
}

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

interface DeliverOptions {
  now(): number;
  traceCall?(call: CallTrace): void;
}

export function makeDeliver(telegram: Telegram, intake: Intake, monitor: Monitor, { now, traceCall }: DeliverOptions) {
  /**
   * Sends a job's calls from where it stands, and finishes it, which starts its tasks. Each call's end is synced before
   * the next begins, so a kill can repeat only one. Resolves to false if the job has gone back to wait, or is lost.
   */
  return function deliver({ claim, request, updateIds }: Delivery, outbox: Outbox, signal: AbortSignal) {
    const { calls, tasks = [], at = claim.job.at } = outbox;
    const { id, lane, body, sent: from, inFlight } = claim.job;
    const { update } = request;
    const attempts = claim.job.calls === undefined ? 0 : claim.job.attempts;

    /** A job waits in the storage, where it costs other chats nothing, and a later claim goes on from there. */
    function beforeWait(waitMs: number, fate: Fate, failures: Failures): void {
      if (fate !== "throttled" && monitor.faults.calls.size <= MOST_HELD_UP && !claim.isBulky()) return;
      if (!holdsStream(calls)) throw new Postponed(waitMs, failures);
      claim.stepAside();
    }

    async function send(call: Op, index: number): Promise<Sent | undefined> {
      // The last process died with this call under way, as the storage or the store's file shows.
      if ((index === from && inFlight) || (index === 0 && outbox.fateUnknown)) return unknownFate(call);
      if (!telegram.client.mayRepeat(call)) {
        if (!(await claim.record({ job: { id, set: { inFlight: true } } }))) return undefined;
        // In memory that mark dies with the process, and the update would come again and spend again.
        if (repetitionOf(call) === "spends") await intake.confirm?.(updateIds);
      } else if (calls.length === 1 && intake.replyInResponse?.(update.update_id, call)) return { result: true };
      if (claim.isLost) return undefined;
      const waitedMs = call.withinMs === undefined ? 0 : now() - at;
      const failures = index === from && attempts > 0 ? fromAttempts(attempts) : undefined;
      // This is `sendCall` of calls.ts, with retries. Before each wait it asks `beforeWait`; "throttled" is a 429.
      const sent = await telegram.send(call, signal, { waitedMs, failures, beforeWait });
      const wait = "error" in sent && sent.error;
      if (!(wait instanceof Postponed)) return claim.isLost ? undefined : sent;
      const set = { inFlight: false, attempts: toAttempts(wait.failures) };
      await claim.record({ job: { id, set, waitMs: wait.waitMs } });
      return undefined;
    }

    async function record({ call, index, sent, failed, isLast }: Step): Promise<boolean> {
      const event = outcomeEvent(call, sent);
      const error = "error" in sent ? sent.error : undefined;
      traceCall?.({ request, index, error });
      const add = event ? [callOutcomeJob(event, call, sent, update)] : [];
      const change: Change = isLast
        ? { job: { id, finish: true }, add: add.concat(tasks) }
        : { job: { id, set: { sent: index + 1, inFlight: false, attempts: attempts > 0 ? 0 : undefined } }, add };
      if (failed && !event) {
        const left = calls.slice(index);
        const pinned = concernsMoney(update, left) || undefined;
        change.park = { kind: "calls", lane, body, calls: encodeCalls(left), reason: messageOfError(error), pinned };
      }
      if (failed) await answerIfSkipped(calls.slice(index + 1));
      if (!(await claim.record(change))) return false;
      // After the record, so that an onError that ends the process does not meet the same call at every start.
      if (change.park) {
        monitor.report(error, request, `${call.op} failed, and any later calls of its response are skipped.`);
      }
      return true;
    }

    async function answerIfSkipped(skipped: Op[]): Promise<void> {
      const [answer] = lastResort(update);
      if (!answer || !skipped.some(({ op }) => op === answer.op)) return;
      await telegram.send({ ...optional(answer), withinMs: LAST_RESORT_WITHIN_MS }, signal);
    }

    return sendInOrder(calls, from, send, record);
  };
}
