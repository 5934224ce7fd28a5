// Sends every running broadcast, a chat at a time from each in turn. Only one process does, so the rate holds for all.
import type { Op } from "../../api.js";
import type { ChatId } from "../../broadcast-type.js";
import { TelegramError } from "../../client/errors.js";
import type { NewJob } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { makeConditions, sleep } from "../../waiting.js";
import { outcomeEvent, type Sent, unknownFate } from "../calls.js";
import { eventJob } from "../events.js";
import { decodeOutbox } from "../job-codec.js";
import type { Telegram } from "../telegram.js";
import { makePace } from "./pace.js";
import {
  end,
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

const MOST_IN_FLIGHT = 200;
const FIRST_CALL_MS = 1_000;
const REFRESH_MS = 100;
const PROGRESS_EVERY_MS = 3_000;

interface Sending {
  id: string;
  plan: Plan;
  call: Op;
  tally: Tally;
  /** The index of the next chat to send to. */
  next: number;
  page?: { number: number; chats: ChatId[] };
  reportedAt: number;
}

function withOutcome(tally: Tally, index: number, sent: Sent): Tally {
  if (isSettled(tally, index)) return tally;
  const error = "error" in sent ? sent.error : undefined;
  const ahead = new Set(tally.ahead).add(index);
  let { cursor } = tally;
  while (ahead.delete(cursor)) cursor++;
  return {
    ...tally,
    cursor,
    ahead: [...ahead],
    risked: tally.risked.filter((other) => other !== index),
    sent: tally.sent + Number(!("error" in sent)),
    failed: tally.failed + Number("error" in sent),
    blocked: tally.blocked + Number(error instanceof TelegramError && error.code === 403),
  };
}

/** Resolves when none is running any more, or when `signal` has aborted and the calls in flight are recorded. */
export async function sendBroadcasts(
  host: Host,
  telegram: Telegram,
  signal: AbortSignal,
  halted: AbortSignal,
): Promise<void> {
  const read = async <T>(key: string) => (await host.state.readCommitted(key)).value as T | undefined;
  const pace = makePace(signal);
  const { until, changed } = makeConditions();
  const sendings = new Map<string, Sending>();
  let inFlight = 0;
  /** The first call goes alone: those started while it loads the transport and connects would arrive in a burst. */
  let aloneUntil: number | undefined;
  const maySend = ({ perSecond }: Plan) =>
    inFlight < (performance.now() < (aloneUntil ?? 0) ? 1 : Math.min(MOST_IN_FLIGHT, perSecond));

  const changeTally = (id: string, change: (tally: Tally) => Tally, add?: NewJob[]) =>
    mutate(
      host,
      (run) => run.transaction.tx.write<Tally>(tallyKey(id), (tally) => tally && change(tally)),
      () => ({ add }),
    );

  function progressEvent({ plan: { progress }, tally }: Sending): NewJob[] {
    return progress?.event ? [eventJob({ ...progress.event, result: progressOf(tally) }, progress, "onProgress")] : [];
  }

  /** Marks a call that must not be repeated. The stored tally decides, since ours is old if this process was frozen. */
  async function markInFlight(id: string, index: number) {
    let was = "untried" as "untried" | "inFlight" | "settled";
    await changeTally(id, (tally) => {
      was = isSettled(tally, index) ? "settled" : tally.risked.includes(index) ? "inFlight" : "untried";
      return was === "untried" ? { ...tally, risked: [...tally.risked, index] } : tally;
    });
    return was;
  }

  async function sendTo(sending: Sending, index: number, chat: ChatId): Promise<void> {
    const call = { ...sending.call, request: { ...sending.call.request, chat_id: chat } } as Op;
    const mustAsk = !telegram.client.mayRepeat(call) || sending.tally.risked.includes(index);
    const was = mustAsk ? await markInFlight(sending.id, index) : "untried";
    if (was === "settled") return;
    const sent = was === "inFlight" ? unknownFate(call) : await telegram.send(call, halted, { onRetry: pace.onRetry });
    const event = outcomeEvent(call, sent);
    const add = event && [eventJob({ ...event, chat_id: Number(chat) || undefined }, undefined, "broadcast")];
    await changeTally(sending.id, (tally) => withOutcome(tally, index, sent), add);
  }

  async function finish(sending: Sending): Promise<void> {
    const { id } = sending;
    const stage = () => ({ add: progressEvent(sending) });
    await mutate(
      host,
      ({ transaction: { tx } }) => Object.assign(sending, { tally: end(tx, id, sending.tally, "done") }),
      stage,
    );
    host.logger.info({ id, ...progressOf(sending.tally) }, "A broadcast is done.");
    sendings.delete(id);
  }

  /** Takes in what has happened to a broadcast, here or in another process. */
  async function refresh(id: string): Promise<void> {
    const tally = await read<Tally>(tallyKey(id));
    const plan = sendings.get(id)?.plan ?? (await read<Plan>(planKey(id)));
    if (!tally || !plan) return;
    const sending = sendings.get(id) ?? {
      id,
      plan,
      tally,
      call: decodeOutbox(plan.call).calls[0] as Op,
      next: tally.cursor,
      reportedAt: 0,
    };
    const [firstPage, lastPage] = [sending.tally, tally].map(({ cursor }) => Math.floor(cursor / PAGE_SIZE)) as [
      number,
      number,
    ];
    sending.tally = tally;
    sendings.set(id, sending);
    for (let page = firstPage; page < lastPage; page++) {
      await mutate(host, ({ transaction }) => transaction.tx.write(pageKey(id, page), undefined));
    }
    if (tally.state !== "running") sendings.delete(id);
    else if (tally.cursor === tally.total) return finish(sending);
    else if (Date.now() - sending.reportedAt < PROGRESS_EVERY_MS) return;
    sending.reportedAt = Date.now();
    if (plan.progress) await host.state.commit({ add: progressEvent(sending) });
  }

  /** Returns false if the broadcast has no chat to send to just now. */
  async function sendNext(sending: Sending): Promise<boolean> {
    const { id, tally, plan } = sending;
    while (isSettled(tally, sending.next)) sending.next++;
    // One chat that holds out must not make the list of those settled after it grow without end.
    if (sending.next >= Math.min(tally.stored, tally.cursor + 5 * PAGE_SIZE)) return false;
    if (!(await until(() => maySend(plan), REFRESH_MS))) return false;
    await pace.nextSlot(plan.perSecond);
    const number = Math.floor(sending.next / PAGE_SIZE);
    // A slow iterable fills its page bit by bit.
    if (sending.page?.number !== number || sending.next % PAGE_SIZE >= sending.page.chats.length)
      sending.page = { number, chats: (await read<ChatId[]>(pageKey(id, number))) ?? [] };
    const chat = sending.page.chats[sending.next % PAGE_SIZE];
    const isCancelled = (host.state.peek(tallyKey(id))?.value as Tally | undefined)?.state === "cancelled";
    if (chat === undefined || isCancelled) return false;
    inFlight++;
    aloneUntil ??= performance.now() + FIRST_CALL_MS;
    // It can fail only once the server has halted, and then the chat is left for the next.
    sendTo(sending, sending.next++, chat)
      .catch(() => {})
      .finally(() => {
        inFlight--;
        aloneUntil = 0;
        changed();
      });
    return true;
  }

  try {
    for (let refreshAt = 0; !signal.aborted; ) {
      if (Date.now() >= refreshAt) {
        const running = (await read<string[]>(RUNNING_KEY)) ?? [];
        for (const id of new Set([...sendings.keys(), ...running])) await refresh(id);
        if (sendings.size === 0) return;
        refreshAt = Date.now() + REFRESH_MS;
      }
      let sentAny = false;
      for (const sending of sendings.values()) sentAny = (await sendNext(sending)) || sentAny;
      if (!sentAny) await sleep(refreshAt - Date.now(), signal);
    }
  } finally {
    await until(() => inFlight === 0);
  }
}
