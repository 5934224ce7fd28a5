import type { Update } from "../../api.js";
import { chatOf, userOf } from "../../ops/inspect.js";
import { placeOf } from "../../ops/place.js";
import { SESSION_PREFIX } from "../../transaction/state.js";

/** Telegram gives supergroups and channels the ids below this range. */
export const isBasicGroup = (chatId: number): boolean => chatId < 0 && chatId > -1e12;

/** Queries that Telegram stops waiting for within seconds. */
export function isExpiring(update: Update): boolean {
  return !!(update.inline_query || update.shipping_query || update.pre_checkout_query);
}

export function businessKey(connectionId: string, chatId: number): string {
  return `business:${String(connectionId)
    .slice(0, 200)
    .replace(/[^!-~]/g, "?")}:${chatId}`;
}

/**
 * Names the chat that an update belongs to. Business and guest chats can share an id with one of the bot's own, and
 * all the readers who write to a channel share the id of its direct messages.
 */
export function chatKeyOf(update: Update): string | undefined {
  const id = chatOf(update)?.id ?? userOf(update)?.id;
  if (typeof id !== "number") return undefined;
  if (update.guest_message || update.event_origin?.guest) return `guest:${id}`;
  const { business_connection_id: connectionId, direct_messages_topic_id: reader } = placeOf(update) ?? {};
  if (connectionId) return businessKey(connectionId, id);
  return reader ? `direct:${id}:${Number(reader)}` : `${id}`;
}

/** Names a chat and, where there is one, its topic. */
export function conversationOf(update: Update): string {
  const topic = placeOf(update)?.message_thread_id;
  return `${chatKeyOf(update) ?? "none"}${topic ? `/${Number(topic)}` : ""}`;
}

/** Updates in one lane run in order. */
export function laneOf(update: Update): string {
  if (isExpiring(update)) return `query:${update.update_id}`;
  return chatKeyOf(update) ?? (update.poll ? `poll:${Number(update.poll.id) || 0}` : "none");
}

export const sessionKeyOf = (chatKey: string | number): string => SESSION_PREFIX + chatKey;

/** Holds the id of the supergroup that a group became. */
export const movedKeyOf = (groupId: number): string => `moved:${groupId}`;

/** Holds the id of the group that a supergroup was. */
export const formerKeyOf = (supergroupId: number): string => `~former:${supergroupId}`;

export interface Upgrade {
  from: number;
  to: number;
}

/** Telegram sends a notice in each of the two chats. */
export function upgradeOf({ message }: Update): Upgrade | undefined {
  if (!message?.migrate_to_chat_id && !message?.migrate_from_chat_id) return undefined;
  const from = message.migrate_from_chat_id ?? message.chat?.id;
  const to = message.migrate_to_chat_id ?? message.chat?.id;
  return Number.isSafeInteger(from) && Number.isSafeInteger(to) && from !== to ? { from, to } : undefined;
}

/** Either notice that a group became a supergroup goes into the new chat's lane, ahead of that chat's updates. */
export const laneFor = (update: Update): string => `${upgradeOf(update)?.to ?? laneOf(update)}`;
