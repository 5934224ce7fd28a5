// Where an update comes from.
import type { Chat } from "@grammyjs/types";
import { chatOf, incomingMessage, isPlaceholder, userOf } from "../../ops/inspect.js";
import type { Predicate } from "../../spec.js";
import { checkNoMore, define, listOf, type OneOrMore } from "./define.js";

const CHAT_TYPES = ["private", "group", "supergroup", "channel"];

type InChat<Type> = { update: { message?: { chat: { type: Type } } } };

/** Any update from a chat of one of these types. Most groups are of the type "supergroup". */
export function chatType<Type extends Chat["type"]>(types: OneOrMore<Type>): Predicate<true, InChat<NoInfer<Type>>>;
export function chatType(types: OneOrMore<string>, ...more: unknown[]): Predicate<true> {
  checkNoMore("chatType", more);
  const expected = `some of ${CHAT_TYPES.join(", ")}`;
  const list: unknown[] = listOf(types, "chatType", expected, (type) => CHAT_TYPES.includes(type));
  return define("chatType", list, ({ update }) => list.includes(chatOf(update)?.type));
}

/** Any update from one of these chats. */
export function inChat(ids: OneOrMore<number>): Predicate<true>;
export function inChat(ids: OneOrMore<number>, ...more: unknown[]): Predicate<true> {
  checkNoMore("inChat", more);
  const set = new Set<unknown>(listOf(ids, "inChat", "chat ids, as numbers", Number.isSafeInteger));
  return define("inChat", [...set], ({ update }) => set.has(chatOf(update)?.id));
}

export const isUserId = (id: unknown): id is number =>
  typeof id === "number" && Number.isSafeInteger(id) && id > 0 && !isPlaceholder(id);

/** Any update from one of these users: by id, or by "@username", which its owner can give up to someone else. */
export function fromUser(users: OneOrMore<number | `@${string}`>): Predicate<true>;
export function fromUser(users: OneOrMore<number | string>, ...more: unknown[]): Predicate<true> {
  checkNoMore("fromUser", more);
  const isUser = (user: unknown) => isUserId(user) || (typeof user === "string" && /^@\w+$/.test(user));
  const list = listOf(users, "fromUser", 'the numeric ids or "@usernames" of real users', isUser);
  const set = new Set(list.map((user) => (typeof user === "string" ? user.slice(1).toLowerCase() : user)));
  const predicate = define<Predicate<true>>("fromUser", list, ({ update }) => {
    const user = userOf(update);
    return !!user && !isPlaceholder(user.id) && (set.has(user.id) || set.has(user.username?.toLowerCase() ?? ""));
  });
  return Object.assign(predicate, { isPersonal: true });
}

/** A message that one of a group's administrators sent in the group's name. Telegram does not say which one. */
export function fromAnonymousAdmin(): Predicate<true> {
  return define("fromAnonymousAdmin", [], ({ update }) => {
    const message = incomingMessage(update);
    return !!message && message.chat.type !== "channel" && message.sender_chat?.id === message.chat.id;
  });
}
