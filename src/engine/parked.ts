// Work that was given up on: what is kept of it, and how an operator sees and retries it.
import type { Op, Update } from "../api.js";
import { repetitionOf } from "../client/methods.js";
import { messageOfError } from "../logger.js";
import type { Change, Job, NewJob, Parked } from "../storage/backend.js";
import { isExpiring } from "./chats/lanes.js";
import { decodeBody, decodeOutbox, encodeUpdate, updateIn } from "./job-codec.js";
import { taskJob } from "./tasks/jobs.js";

/** An update that kept crashing the process, or the calls of a response from the one that failed. */
export interface ParkedWork {
  id: number;
  kind: "update" | "calls";
  at: Date;
  reason: string;
  update: Update;
  ops: Op[];
}

/** An update or event whose handler threw or ran out of time, or a task, whose name and data are in `update.event`. */
export interface FailedWork extends Omit<ParkedWork, "kind"> {
  kind: "update" | "task";
}

// An error can quote the whole of what it could not take.
const LONGEST_REASON = 4_000;

type NewParked = NonNullable<Change["park"]>;

/** Whether an update tells of money that has moved. */
export function isPayment({ message, business_message, purchased_paid_media, subscription }: Update) {
  const { successful_payment, refunded_payment, suggested_post_paid, suggested_post_refunded } =
    message ?? business_message ?? {};
  const notice = successful_payment ?? refunded_payment ?? suggested_post_paid ?? suggested_post_refunded;
  return !!(notice ?? purchased_paid_media ?? subscription);
}

const spends = (call: Op) => repetitionOf(call) === "spends";

export const concernsMoney = (update: Update, calls: Op[] = []): boolean =>
  isPayment(update) || update.event_origin?.money === true || calls.some(spends);

/** `updates` is the job's own, and the rest of its album, whose jobs are deleted with it. */
export function failedUpdate({ lane, body }: Job, [update, ...rest]: Update[], error: unknown): NewParked {
  return {
    kind: "handler",
    lane,
    body: update && rest.length > 0 ? encodeUpdate({ update, rest }) : body,
    reason: messageOfError(error).slice(0, LONGEST_REASON),
    pinned: (update && concernsMoney(update)) || undefined,
  };
}

/** Takes the task's job, or its outcome's. Nothing tells whether a task was paid for, so none is ever dropped. */
export function failedTask({ lane, body }: Job, reason: string): NewParked {
  return { kind: "task", lane, body, reason, pinned: true };
}

function callsIn({ kind, calls }: Parked): Op[] {
  try {
    return calls && kind !== "task" ? decodeOutbox(calls).calls : [];
  } catch {
    return [];
  }
}

/** Work that is damaged has an `update` with nothing in it, or no `ops`. */
export function describeParked(work: Parked): ParkedWork | FailedWork {
  const { id, kind, at, reason, body } = work;
  const update = updateIn(body);
  const described = { id, kind: kind === "handler" ? "update" : kind, at: new Date(at), reason, update };
  return { ...described, ops: callsIn(work) } as ParkedWork | FailedWork;
}

/** Whether it holds a call that may have been carried out, and would do harm if it were again. */
export function mustNotRepeat(work: Parked): boolean {
  const [first] = callsIn(work);
  const isDoubtful = /fate is unknown|may have been carried out|failed with 5\d\d/.test(work.reason);
  return callsIn(work).some(spends) || (!!first && isDoubtful && repetitionOf(first) !== "idempotent");
}

function jobsFor({ kind, lane, body, calls }: Parked): NewJob[] {
  const { update, rest = [] } = decodeBody(body);
  if (kind === "task") return [taskJob(update)];
  if (rest.length > 0) return [update, ...rest].map((part) => ({ lane, body: encodeUpdate({ update: part }) }));
  return [{ lane, urgent: isExpiring(update), body, calls }];
}

/** Throws if the work is too damaged to be run. */
export function retryChange(work: Parked): Change {
  try {
    return { unpark: work.id, add: jobsFor(work) };
  } catch (cause) {
    throw new Error(`The parked work ${work.id} is damaged, so it cannot be retried. It can be dropped.`, { cause });
  }
}
