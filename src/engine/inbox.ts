// Where updates enter the engine, from a poll or a webhook.
import type { Op, Update } from "../api.js";
import { isExpiring, laneFor } from "./chats/lanes.js";
import { encodeUpdate } from "./job-codec.js";
import type { Monitor } from "./monitor.js";
import type { Queue } from "./queue.js";

/** What the engine asks of the poll loop or the webhook. */
export interface Intake {
  finished?(updateId: number): void;
  /** Resolves once whatever Telegram held when it was called has come in. */
  caughtUp?(): Promise<unknown>;
  /** Only without a storage. Resolves once Telegram will not deliver these updates again, if that can be had. */
  confirm?(updateIds: number[]): Promise<unknown>;
  /** Returns true if it will put an update's only call into the webhook's HTTP response. */
  replyInResponse?(updateId: number, call: Op): boolean;
}

export function isUpdate(value: unknown): value is Update {
  return Number.isSafeInteger((value as Update | null)?.update_id);
}

/** Only the server makes events, so these keys in an update from outside are forged. */
export const withoutEvent = ({ event: _event, event_origin: _origin, ...update }: Update): Update => update;

/** When an update happened, in seconds, if it says. A press does not: its message's date is the bot's. */
function dateOf(update: Update): number | undefined {
  const payload = Object.values(update).find((value) => typeof value === "object") as Record<string, unknown> | null;
  const date = payload?.edit_date ?? payload?.date;
  return typeof date === "number" ? date : undefined;
}

/** Dates are in whole seconds, so `wasPending` decides within the second of the start, and when there is no date. */
function isQueued(update: Update, startedAt: number, wasPending: boolean): boolean {
  const sinceStart = (dateOf(update) ?? Number.NaN) - Math.floor(startedAt / 1000);
  return sinceStart < 0 || (wasPending && !(sinceStart > 0));
}

interface InboxOptions {
  maxBacklog: number;
  startedAt: number;
  /** Whether an earlier process has handled the update, though the storage does not know it. */
  isRepeat(update: Update): boolean;
  onAccepted(update: Update, lane: string): void;
}

export type Inbox = ReturnType<typeof makeInbox>;

export function makeInbox({ writer, counts }: Queue, { faults }: Monitor, options: InboxOptions) {
  const { maxBacklog, startedAt, isRepeat, onAccepted } = options;

  /**
   * Stores an update as a job, and resolves to false if it has been seen before.
   * Its way goes on in queue.ts, where a sync claims the job once it heads its lane.
   */
  function accept(received: Update, wasPending = false): Promise<boolean> {
    const update = withoutEvent(received);
    if (isRepeat(update)) return Promise.resolve(false);
    const queued = isQueued(update, startedAt, wasPending) || undefined;
    const lane = laneFor(update);
    const job = { lane, urgent: isExpiring(update), body: encodeUpdate({ update, queued }) };
    return writer.submit({ seen: update.update_id, add: [job] }).then((verdict) => {
      if (verdict === "ok") onAccepted(update, lane);
      return verdict === "ok";
    });
  }

  /** `besides` counts updates that are on their way into the storage. */
  const isOpen = (besides = 0) => counts.backlog + besides < maxBacklog && faults.storage.size === 0;

  return { accept, isOpen };
}
