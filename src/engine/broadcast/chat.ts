// One chat's part in a broadcast: its call, and the record of how that ended.
import type { Op } from "../../api.js";
import type { ChatId } from "../../broadcast-type.js";
import { isVerdict } from "../../client/errors.js";
import type { Failures, Fate } from "../../client/retry.js";
import { messageOfError, warnOnce } from "../../logger.js";
import type { NewJob } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { outcomeEvent, type Sent, throttledMs, unknownFate } from "../calls.js";
import { eventJob } from "../events.js";
import type { Monitor } from "../monitor.js";
import { Postponed, type Telegram } from "../telegram.js";
import type { Pace } from "./pace.js";
import { isSettled, type Plan, type Tally, tallyKey } from "./records.js";

export interface SenderParts {
  host: Host;
  telegram: Telegram;
  monitor: Monitor;
}

/** A chat that has been taken up and is not settled. */
export interface Recipient {
  index: number;
  chat: ChatId;
  /** Set while it waits for its next turn. */
  retryAt?: number;
  wasThrottled?: boolean;
  /** Those of its earlier turns, if a try may have arrived: repeats after that are limited. */
  failures?: Failures;
  /** Set while its call is under way. */
  call?: { controller: AbortController; isRetrying: boolean };
}

/** A broadcast as its sender holds it. */
export interface Sending {
  id: string;
  plan: Plan;
  call: Op;
  tally: Tally;
  open: Map<number, Recipient>;
  isOver: boolean;
}

const isBlock = (error: unknown) => isVerdict(error) && error.code === 403;

/** Moves the cursor past these chats, where it can. */
function passing(tally: Tally, indexes: number[]): Tally {
  const ahead = new Set([...tally.ahead, ...indexes.filter((index) => index >= tally.cursor)]);
  let { cursor } = tally;
  while (ahead.delete(cursor)) cursor++;
  return { ...tally, cursor, ahead: [...ahead] };
}

const unrisked = (tally: Tally, index: number): Tally => ({
  ...tally,
  risked: tally.risked.filter((other) => other !== index),
});

function withOutcome(tally: Tally, index: number, sent: Sent): Tally {
  if (isSettled(tally, index)) return tally;
  const next = passing(unrisked(tally, index), [index]);
  if (tally.later) next.later = tally.later.filter((other) => other.index !== index);
  if (!("error" in sent)) return { ...next, sent: tally.sent + 1 };
  const error = messageOfError(sent.error).slice(0, 500);
  return { ...next, failed: tally.failed + 1, blocked: tally.blocked + Number(isBlock(sent.error)), error };
}

/** Lists chats that hold out under `later`, so that the cursor can go on without them. */
export function puttingOff(tally: Tally, recipients: Recipient[]): Tally {
  const added = recipients
    .filter(({ index }) => index >= tally.cursor && !tally.ahead.includes(index))
    .map(({ index, chat }) => ({ index, chat }));
  const indexes = added.map(({ index }) => index);
  return { ...passing(tally, indexes), later: [...(tally.later ?? []), ...added] };
}

export const changeTally = (host: Host, id: string, change: (tally: Tally) => Tally, add?: NewJob[]) =>
  mutate(
    host,
    (run) => run.transaction.tx.write<Tally>(tallyKey(id), (tally) => tally && change(tally)),
    () => ({ add }),
  );

/** How long ago the broadcast began, if its call minds that. */
export const waitedMs = ({ plan }: Sending, host: Host): number => (plan.at === undefined ? 0 : host.now() - plan.at);

/** Ends a cancelled broadcast's retries. A first try that is on its way is left to be counted. */
export function cutShort(sending: Sending): void {
  sending.isOver = true;
  for (const { call } of sending.open.values()) if (call?.isRetrying) call.controller.abort();
}

export function makeSendTo({ host, telegram, monitor }: SenderParts, pace: Pace, halted: AbortSignal) {
  /** Marks a call that must not be repeated. The stored tally decides, since ours is old if this process was frozen. */
  async function markInFlight(id: string, index: number) {
    let was = "settled" as "untried" | "inFlight" | "settled";
    await changeTally(host, id, (tally) => {
      was = isSettled(tally, index) ? "settled" : tally.risked.includes(index) ? "inFlight" : "untried";
      return was === "untried" ? { ...tally, risked: [...tally.risked, index] } : tally;
    });
    return was;
  }

  /** Resolves to nothing if it was cut short. */
  async function send(sending: Sending, recipient: Recipient, call: Op): Promise<Sent | undefined> {
    if (sending.isOver || halted.aborted) return undefined;
    const controller = new AbortController();
    const own = { controller, isRetrying: recipient.failures !== undefined };
    function beforeWait(waitMs: number, fate: Fate, failures: Failures): void {
      own.isRetrying = true;
      if (sending.isOver) controller.abort();
      if (fate !== "throttled") return;
      if (failures.unknown + failures["5xx"] > 0) recipient.failures = failures;
      throw new Postponed(waitMs, failures);
    }
    const abort = () => controller.abort(halted.reason);
    halted.addEventListener("abort", abort);
    recipient.call = own;
    const options = { beforeWait, failures: recipient.failures, waitedMs: waitedMs(sending, host) };
    const sent = await telegram.send(call, controller.signal, options);
    recipient.call = undefined;
    halted.removeEventListener("abort", abort);
    return "error" in sent && controller.signal.aborted ? undefined : sent;
  }

  /** Resolves to how long the chat must wait for another try, if it must. */
  return async function sendTo(sending: Sending, recipient: Recipient): Promise<number | undefined> {
    const { id } = sending;
    const { index, chat } = recipient;
    const call = { ...sending.call, request: { ...sending.call.request, chat_id: chat } } as Op;
    const mustAsk = !telegram.client.mayRepeat(call) || sending.tally.risked.includes(index);
    const was = mustAsk ? await markInFlight(id, index) : "untried";
    if (was === "settled") return undefined;
    const sent = was === "inFlight" ? unknownFate(call) : await send(sending, recipient, call);
    if (!sent) return undefined;

    if ("error" in sent) {
      const { error } = sent;
      const waitMs = error instanceof Postponed ? error.waitMs : throttledMs(error);
      // A chat that is refused again says nothing about the others.
      if (waitMs !== undefined && !recipient.wasThrottled) pace.onThrottled(waitMs);
      recipient.wasThrottled = waitMs !== undefined;
      if (error instanceof Postponed) {
        if (mustAsk) await changeTally(host, id, (tally) => unrisked(tally, index));
        return waitMs;
      }
      if (!isBlock(error) && !call.onFailure) {
        monitor.noteError(error);
        warnOnce(host.logger, { id, chat, error: messageOfError(error) }, "A broadcast's call to a chat failed.");
      }
    } else pace.onSent();

    const event = outcomeEvent(call, sent);
    const add = event && [eventJob({ ...event, chat_id: Number(chat) || undefined }, undefined, "broadcast")];
    await changeTally(host, id, (tally) => withOutcome(tally, index, sent), add);
    return undefined;
  };
}
