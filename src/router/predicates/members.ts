import type { ChatMember } from "@grammyjs/types";
import { TelegramError } from "../../client/errors.js";
import type { Client } from "../../client-type.js";
import { chatOf, isPlaceholder, userOf } from "../../ops/inspect.js";
import { checkOptionNames } from "../../options.js";
import { after } from "../../schema.js";
import type { AppRequest, Awaitable, Predicate } from "../../spec.js";
import { define, listOf, meOf, type OneOrMore, type Personal, show } from "./define.js";
import { makeRecent } from "./recent.js";

type Status = ChatMember["status"];

export interface MemberOptions {
  /** Asks about this chat, such as a channel that users must follow, instead of the update's own. */
  chat?: number | `@${string}`;
  /** How long Telegram's answer is trusted. By default a minute; 0 asks every time. */
  ttlMs?: number;
}

/** A predicate that wants to hear of every `chat_member` update, even one that it is not asked about. */
export interface Observer {
  observe?(request: AppRequest): void;
}

const NAMES = ["admin", "creator", "administrator", "member", "restricted", "left", "kicked"];
const CAPACITY = 20_000;

const keyOf = (chat: number | string, userId: number) => `${chat}:${userId}`.toLowerCase();
const nowOf = (request: AppRequest) => request.tx?.now ?? Date.now();

/** Telegram goes on calling a restricted user "restricted" after they leave. */
const statusIn = (member: ChatMember): Status =>
  member.status === "restricted" && member.is_member === false ? "left" : member.status;

/** The bot is a guest in the update's chat, or has just left it, so Telegram would refuse to say who is in it. */
function isOutside(request: AppRequest): boolean {
  const { guest_message, my_chat_member, message } = request.update;
  const status = my_chat_member?.new_chat_member.status;
  const leaver = message?.left_chat_member;
  return !!guest_message || status === "left" || status === "kicked" || (!!leaver && leaver.id === meOf(request)?.id);
}

/** An unknown user has left. Other failures throw, or in an outage `not(memberStatus("admin"))` would match admins. */
async function fetchStatus(client: Client, chat_id: number | string, user_id: number): Promise<Status> {
  try {
    return statusIn(await client.invoke({ op: "getChatMember", request: { chat_id, user_id } }));
  } catch (error) {
    const unknownUser = /(user|member) not found|(participant|user)_id_invalid|user_not_participant/i;
    if (error instanceof TelegramError && unknownUser.test(error.description)) return "left";
    throw error;
  }
}

function makeStatusCache(ttlMs: number) {
  const caches = new WeakMap<Client, ReturnType<typeof makeRecent<Awaitable<Status>>>>();

  function cacheOf(client: Client) {
    const cache = caches.get(client) ?? makeRecent(ttlMs, CAPACITY);
    caches.set(client, cache);
    return cache;
  }

  function observe(request: AppRequest): void {
    const change = request.update.chat_member;
    if (!change) return;
    const { chat, new_chat_member: member } = change;
    const cache = cacheOf(request.client);
    for (const name of chat.username ? [chat.id, `@${chat.username}`] : [chat.id]) {
      const key = keyOf(name, member.user.id);
      // A change from while the bot was down may have been undone since, so Telegram is asked again.
      if (request.queued) cache.delete(key);
      else cache.set(key, statusIn(member), nowOf(request));
    }
  }

  function statusOf(request: AppRequest, chat: number | string, userId: number): Awaitable<Status> {
    const [cache, key, now] = [cacheOf(request.client), keyOf(chat, userId), nowOf(request)];
    const known = cache.get(key, now);
    if (known) return known;
    const asking = fetchStatus(request.client, chat, userId);
    cache.set(key, asking, now);
    const isLatest = () => cache.get(key, now) === asking;
    asking.then(
      (status) => isLatest() && cache.set(key, status, now),
      () => isLatest() && cache.delete(key),
    );
    return asking;
  }
  return { observe, statusOf };
}

/**
 * The sender has one of these statuses in the chat; "admin" is "creator" or "administrator".
 * It is false in a private chat and for placeholder senders. Put it last in an `and`, since it may call Telegram.
 */
export function memberStatus(statuses: OneOrMore<Status | "admin">, options: MemberOptions = {}): Predicate<true> {
  checkOptionNames(options, ["chat", "ttlMs"], "memberStatus");
  const { chat: fixedChat, ttlMs = 60_000 } = options;
  const names = listOf(statuses, "memberStatus", `some of ${NAMES.join(", ")}`, (name) => NAMES.includes(name));
  const wanted = names.flatMap((name) => (name === "admin" ? ["creator", "administrator"] : name));
  if (!(ttlMs >= 0)) throw new RangeError(`memberStatus takes a ttlMs of 0 or more milliseconds, not ${show(ttlMs)}.`);
  if (fixedChat !== undefined && !/^(-\d+|@\w+)$/.test(`${fixedChat}`)) {
    throw new TypeError(`memberStatus takes a group's or channel's id or "@username" as chat, not ${show(fixedChat)}.`);
  }
  const { observe, statusOf } = makeStatusCache(ttlMs);

  const predicate = define<Predicate<true>>("memberStatus", names, (request) => {
    observe(request);
    const [here, user] = [chatOf(request.update), userOf(request.update)];
    const chat = fixedChat ?? (here?.type === "private" || isOutside(request) ? undefined : here?.id);
    if (chat === undefined || !user || isPlaceholder(user.id)) return false;
    return after(statusOf(request, chat, user.id), (status) => wanted.includes(status));
  });
  return Object.assign(predicate, { observe, isPersonal: true } satisfies Observer & Personal);
}
