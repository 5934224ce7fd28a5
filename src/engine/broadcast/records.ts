// A broadcast is kept in ordinary state, so it is as durable as the storage, and any process can go on with it.
import type { Op, Update } from "../../api.js";
import type { Broadcast, BroadcastProgress, ChatId } from "../../broadcast-type.js";
import { warnOnce } from "../../logger.js";
import { amount } from "../../options.js";
import { broadcastsOf, checkResponse } from "../../response.js";
import type { Effects, Logger, Tx } from "../../spec.js";
import { checkKey } from "../../transaction/tx.js";
import { isPlainObject } from "../../values.js";
import { eventUpdate } from "../events.js";
import { encodeCalls } from "../job-codec.js";

export const PAGE_SIZE = 1_000;
const MOST_CHATS_IN_LIST = 1_000_000;
const MOST_IN_RESPONSE = 1_000;
const TAIL_SIZE = 10;

/** The ids of the broadcasts that are running. */
export const RUNNING_KEY = "broadcasts";
export const tallyKey = (id: string) => `broadcast:${id}`;
export const planKey = (id: string) => `broadcast-plan:${id}`;
export const pageKey = (id: string, page: number) => `broadcast-page:${page}:${id}`;

/** What does not change, kept apart so that it is not rewritten for each chat. */
export interface Plan {
  call: string;
  perSecond: number;
  /** The event to report progress with. */
  progress?: Update;
  isProgressNext?: boolean;
  /** It was given no id, so nothing of it is kept once it is done. */
  isNameless?: boolean;
  /** When it began, if its call has `withinMs`. */
  at?: number;
}

/** Chats are counted from 0 in the order given. */
export interface Tally extends BroadcastProgress {
  /** How many chats are in pages. */
  stored: number;
  /** The last of those, while an iterable has more to give. */
  tail: ChatId[];
  /** Every chat before this one is settled, and so are those in `ahead`, except for those in `later`. */
  cursor: number;
  ahead: number[];
  later?: { index: number; chat: ChatId }[];
  /** Chats whose call is in flight and must not be repeated. */
  risked: number[];
}

export function progressOf({ state, sent, failed, blocked, total, error }: Tally): BroadcastProgress {
  const reason = sent === 0 && error !== undefined && { error };
  return { state, sent, failed, blocked, ...(total !== undefined && { total }), ...reason };
}

export const isSettled = (tally: Tally, index: number): boolean =>
  (index < tally.cursor || tally.ahead.includes(index)) && !tally.later?.some((other) => other.index === index);

export function checkChat(chat: unknown, index: number): ChatId {
  if (Number.isSafeInteger(chat) || (typeof chat === "string" && /^(-?\d{1,16}|@\w{1,64})$/.test(chat)))
    return chat as ChatId;
  throw new TypeError(
    `A broadcast's chats[${index}] is ${String(chat).slice(0, 40)}. Give a chat id or an "@username".`,
  );
}

/** Ends a broadcast and deletes all of it but its tally. Returns the tally as it now stands. */
export function end(tx: Tx, id: string, tally: Tally, state: "done" | "cancelled"): Tally {
  // From the first page, since a sender that was killed may have left one behind.
  for (let page = 0; page * PAGE_SIZE < tally.stored; page++) tx.write(pageKey(id, page), undefined);
  tx.write(planKey(id), undefined);
  tx.write<string[]>(RUNNING_KEY, (ids = []) => ids.filter((other) => other !== id));
  tx.write<Tally>(tallyKey(id), (latest = tally) => (latest.state === "running" ? { ...latest, state } : latest));
  return { ...tally, state };
}

/** Deletes what `end` leaves. */
export function forget(tx: Tx, id: string): void {
  tx.write(tallyKey(id), undefined);
  tx.write<string[]>(RUNNING_KEY, (ids) => (ids?.length ? ids : undefined));
}

/** Stores chats from the index `from`. Two feeders of one broadcast may overlap, and then write the same thing. */
export function addChats(tx: Tx, id: string, from: number, chats: readonly ChatId[], isLast: boolean): void {
  const stored = from + chats.length;
  for (let start = from - (from % PAGE_SIZE); start < stored; start += PAGE_SIZE) {
    const offset = Math.max(0, from - start);
    const part = chats.slice(start + offset - from, start + PAGE_SIZE - from);
    tx.write<ChatId[]>(pageKey(id, start / PAGE_SIZE), (page = []) =>
      page.concat(part.slice(Math.max(0, page.length - offset))),
    );
  }
  tx.write<Tally>(tallyKey(id), (tally) => {
    if (!tally || tally.stored > stored || tally.total !== undefined) return tally;
    const tail = isLast ? [] : tally.tail.concat(chats.slice(tally.stored - from)).slice(-TAIL_SIZE);
    return { ...tally, stored, tail, total: isLast ? stored : undefined };
  });
}

/** Begins a broadcast, unless its id is known: then it resolves to the tally. */
export async function begin(tx: Tx, job: Broadcast, more?: Partial<Plan>): Promise<Tally | undefined> {
  const { id, chats, op, request, onResult, onFailure, withinMs } = job ?? {};
  checkKey(id, "A broadcast's id");
  if (op === undefined) throw new TypeError('A broadcast needs a call, as in op: "sendMessage", request: { text }.');
  const call = { op, request, onResult, onFailure, withinMs };
  checkResponse(call);
  const perSecond = amount("perSecond", job.perSecond, 30);
  if (typeof chats !== "object" || !chats || !(Symbol.iterator in chats || Symbol.asyncIterator in chats)) {
    throw new TypeError("A broadcast's `chats` must be a list or an iterable of chat ids.");
  }
  if (Array.isArray(chats) && chats.length > MOST_CHATS_IN_LIST) {
    throw new RangeError(
      `A broadcast's list can hold ${MOST_CHATS_IN_LIST} chats, not ${chats.length}. Pass an iterable.`,
    );
  }
  const known = await tx.read<Tally>(tallyKey(id));
  if (known) return known;
  const tally: Tally = {
    state: "running",
    sent: 0,
    failed: 0,
    blocked: 0,
    stored: 0,
    tail: [],
    cursor: 0,
    ahead: [],
    risked: [],
  };
  tx.write(tallyKey(id), tally);
  const at = withinMs === undefined ? undefined : tx.now;
  tx.write<Plan>(planKey(id), { call: encodeCalls([call as Op]), perSecond, at, ...more });
  tx.write<string[]>(RUNNING_KEY, (ids = []) => [...ids, id]);
  if (Array.isArray(chats)) addChats(tx, id, 0, Array.from(chats, checkChat), true);
  return undefined;
}

/** Resolves to false if no broadcast of that id is running. */
export async function cancel(tx: Tx, id: string): Promise<boolean> {
  const tally = await tx.read<Tally>(tallyKey(id));
  if (tally?.state !== "running") return false;
  end(tx, id, tally, "cancelled");
  return true;
}

type Effect = NonNullable<Effects["broadcasts"]>[number];

async function stage(tx: Tx, effect: Effect, cause: Update, logger: Logger): Promise<void> {
  if (!isPlainObject(effect)) throw new TypeError("A response's broadcast is an object, as in { chats, op, request }.");
  if ("cancel" in effect) {
    checkKey(effect.id, "The id of a broadcast to cancel");
    return void (await cancel(tx, effect.id));
  }
  if (!Array.isArray(effect.chats)) {
    throw new TypeError("A response's broadcast takes `chats` as a list. For an iterable, use server.broadcast.");
  }
  const { id = `~${crypto.randomUUID()}`, onProgress } = effect;
  if (onProgress && !onProgress.name)
    throw new TypeError("A response's broadcast takes `onProgress` as { name, data? }.");
  const known = await begin(
    tx,
    { ...effect, id },
    {
      progress: onProgress && eventUpdate(onProgress, cause),
      isProgressNext: onProgress?.next,
      isNameless: effect.id === undefined,
    },
  );
  if (!known || known.state === "running") return;
  warnOnce(
    logger,
    { id, state: known.state },
    "A response has a broadcast whose id has been used, so nothing is sent. Give it a new id, or none under `broadcasts`.",
  );
}

/** Carries out a response's `broadcast` and then its `broadcasts`, in the response's own commit. */
export async function stageBroadcasts(tx: Tx, effects: Effects, cause: Update, logger: Logger): Promise<void> {
  const all = broadcastsOf(effects);
  if (all.length > MOST_IN_RESPONSE) {
    throw new RangeError(
      `A response can hold ${MOST_IN_RESPONSE} broadcasts, not ${all.length}. Give chats with the same call one broadcast.`,
    );
  }
  for (const effect of all) await stage(tx, effect, cause, logger);
}
