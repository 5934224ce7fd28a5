// Sends every running broadcast, a chat at a time from each in turn. Only one process does, so the rate holds for all.
import type { Op } from "../../api.js";
import type { ChatId } from "../../broadcast-type.js";
import { messageOfError, warnOnce } from "../../logger.js";
import type { NewJob } from "../../storage/backend.js";
import { mutate } from "../../transaction/transact.js";
import { makeConditions } from "../../waiting.js";
import { eventJob } from "../events.js";
import { decodeOutbox } from "../job-codec.js";
import {
  changeTally,
  cutShort,
  makeSendTo,
  puttingOff,
  type Recipient,
  type SenderParts,
  type Sending,
  waitedMs,
} from "./chat.js";
import { makePace } from "./pace.js";
import {
  end,
  forget,
  isSettled,
  PAGE_SIZE,
  type Plan,
  pageKey,
  planKey,
  progressOf,
  RUNNING_KEY,
  type Tally,
  tallyKey,
} from "./records.js";

// A broadcast has a second's worth of calls in flight, within these bounds.
const LEAST_IN_FLIGHT = 10;
const MOST_IN_FLIGHT = 200;
/** With this many chats waiting out a 429, a broadcast takes up no more. */
const MOST_OPEN = 1_000;
/** When this many chats are settled past one that holds out, it is put off. */
const MOST_AHEAD = 500;
const FIRST_CALL_MS = 1_000;
const REFRESH_MS = 100;
const PROGRESS_EVERY_MS = 3_000;

interface Turn extends Sending {
  /** The index of the next chat to take up. */
  next: number;
  page?: { number: number; chats: ChatId[] };
  inFlight: number;
  reportedAt: number;
}

function progressEvent({ plan: { progress, isProgressNext: next }, tally }: Sending): NewJob[] {
  if (!progress?.event) return [];
  return [eventJob({ ...progress.event, result: progressOf(tally), next }, progress, "onProgress")];
}

/** Resolves when none is running any more, or when `signal` has aborted and the calls in flight are recorded. */
export async function sendBroadcasts(parts: SenderParts, signal: AbortSignal, halted: AbortSignal): Promise<void> {
  const { host, monitor } = parts;
  const read = async <T>(key: string) => (await host.state.readCommitted(key)).value as T | undefined;
  const pace = makePace();
  const sendTo = makeSendTo(parts, pace, halted);
  const { until, changed } = makeConditions();
  /** The one whose turn is longest ago comes first. */
  const sendings = new Map<string, Turn>();
  let [started, ended] = [0, 0];
  /** The first call goes alone: those started while it loads the transport and connects would arrive in a burst. */
  let aloneUntil = 0;

  async function takeUp(id: string, tally: Tally): Promise<Turn | undefined> {
    const plan = await read<Plan>(planKey(id));
    if (!plan) return undefined;
    const call = decodeOutbox(plan.call).calls[0] as Op;
    const open = new Map(tally.later?.map((chat) => [chat.index, { ...chat, retryAt: 0, wasThrottled: true }]));
    const sending = {
      id,
      plan,
      tally,
      call,
      open,
      next: tally.cursor,
      inFlight: 0,
      reportedAt: -Infinity,
      isOver: false,
    };
    sendings.set(id, sending);
    host.state.listeners.set(tallyKey(id), (latest) => (latest as Tally)?.state === "cancelled" && cutShort(sending));
    return sending;
  }

  function drop(id: string): void {
    sendings.delete(id);
    host.state.listeners.delete(tallyKey(id));
  }

  async function finish(sending: Sending): Promise<void> {
    const { id, plan } = sending;
    await mutate(
      host,
      ({ transaction: { tx } }) => {
        sending.tally = end(tx, id, sending.tally, "done");
        if (plan.isNameless) forget(tx, id);
      },
      () => ({ add: progressEvent(sending) }),
    );
    drop(id);
    const progress = progressOf(sending.tally);
    host.logger.info({ id, ...progress }, "A broadcast is done.");
    if (progress.error === undefined) return;
    monitor.noteError(`A broadcast failed for every chat: ${progress.error}`);
    warnOnce(host.logger, { id, ...progress }, "A broadcast failed for every chat.");
  }

  /** Takes in what has happened to a broadcast, here or in another process. */
  async function refresh(id: string): Promise<void> {
    const tally = await read<Tally>(tallyKey(id));
    const sending = tally && (sendings.get(id) ?? (await takeUp(id, tally)));
    if (!tally || !sending) return drop(id);
    const firstPage = Math.floor(sending.tally.cursor / PAGE_SIZE);
    sending.tally = tally;
    for (let page = firstPage; page < Math.floor(tally.cursor / PAGE_SIZE); page++) {
      await mutate(host, ({ transaction }) => transaction.tx.write(pageKey(id, page), undefined));
    }
    if (tally.state !== "running") {
      cutShort(sending);
      drop(id);
    } else {
      if (tally.cursor === tally.total && !tally.later?.length) return finish(sending);
      if (tally.ahead.length >= MOST_AHEAD)
        await changeTally(host, id, (now) => puttingOff(now, [...sending.open.values()]));
      if (performance.now() - sending.reportedAt < PROGRESS_EVERY_MS) return;
    }
    sending.reportedAt = performance.now();
    if (sending.plan.progress) await host.state.commit({ add: progressEvent(sending) });
  }

  /** The chat whose wait is over, or else the next of the list. Nothing if there is none just now. */
  async function nextRecipient(sending: Turn): Promise<Recipient | undefined> {
    const { id, tally, open } = sending;
    if (open.size > sending.inFlight) {
      const now = performance.now();
      for (const waiting of open.values()) if ((waiting.retryAt ?? Infinity) <= now) return waiting;
    }
    while (isSettled(tally, sending.next) || open.has(sending.next)) sending.next++;
    if (sending.next >= tally.stored || open.size >= MOST_OPEN) return undefined;
    const number = Math.floor(sending.next / PAGE_SIZE);
    // A slow iterable fills its page bit by bit.
    if (sending.page?.number !== number || sending.next % PAGE_SIZE >= sending.page.chats.length)
      sending.page = { number, chats: (await read<ChatId[]>(pageKey(id, number))) ?? [] };
    const chat = sending.page.chats[sending.next % PAGE_SIZE];
    return chat === undefined ? undefined : { index: sending.next++, chat };
  }

  async function start(sending: Turn, recipient: Recipient): Promise<void> {
    recipient.retryAt = undefined;
    sending.open.set(recipient.index, recipient);
    sending.inFlight++;
    if (started++ === 0) aloneUntil = performance.now() + FIRST_CALL_MS;
    // It can fail only once the server has halted, and then the chat is left for the next.
    const waitMs = await sendTo(sending, recipient).catch(() => undefined);
    if (waitMs === undefined) sending.open.delete(recipient.index);
    else recipient.retryAt = performance.now() + waitMs;
    sending.inFlight--;
    ended++;
    aloneUntil = 0;
    changed();
  }

  /** Starts one call, if any may start. Resolves to the time before which no other can. */
  async function sendNext(): Promise<number> {
    const now = performance.now();
    let soonest = Infinity;
    for (const sending of sendings.values()) {
      const { id, plan, call } = sending;
      if (sending.isOver || sending.inFlight >= Math.min(MOST_IN_FLIGHT, Math.max(LEAST_IN_FLIGHT, plan.perSecond)))
        continue;
      // A call that is too late fails without being made, so it needs no slot.
      const isLate = waitedMs(sending, host) > (call.withinMs ?? Infinity);
      const readyAt = isLate ? 0 : Math.max(aloneUntil, pace.readyAt(plan.perSecond));
      if (readyAt > now) soonest = Math.min(soonest, readyAt);
      const recipient = readyAt > now ? undefined : await nextRecipient(sending).catch((error) => skip(id, error));
      if (!recipient || signal.aborted) continue;
      if (!isLate) pace.take(plan.perSecond);
      void start(sending, recipient);
      sendings.delete(id);
      sendings.set(id, sending);
      return now;
    }
    return soonest;
  }

  /** One broadcast's damaged record is no trouble of the others. */
  function skip(id: string, error: unknown): undefined {
    halted.throwIfAborted();
    monitor.noteError(error);
    warnOnce(host.logger, { id, error: messageOfError(error) }, "A broadcast cannot go on. Cancel it.");
  }

  try {
    for (let refreshAt = 0; !signal.aborted; ) {
      if (performance.now() >= refreshAt) {
        const running = (await read<string[]>(RUNNING_KEY)) ?? [];
        const ids = new Set([...sendings.keys(), ...running]);
        if (ids.size === 0 && started === ended) return;
        for (const id of ids) await refresh(id).catch((error) => skip(id, error));
        pace.setRates(Array.from(sendings.values(), ({ plan }) => plan.perSecond));
        refreshAt = performance.now() + REFRESH_MS;
      }
      const endedBefore = ended;
      const waitMs = Math.min(refreshAt, await sendNext()) - performance.now();
      if (waitMs > 0) await until(() => ended > endedBefore, waitMs);
    }
  } finally {
    await until(() => started === ended);
    for (const id of sendings.keys()) drop(id);
  }
}
