import type { Update } from "../../api.js";
import { chatOf, userOf } from "../../ops/inspect.js";
import { placeOf } from "../../ops/place.js";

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

/** Names the chat that an update belongs to. Business and guest chats can share an id with one of the bot's own. */
export function chatKeyOf(update: Update): string | undefined {
  const id = chatOf(update)?.id ?? userOf(update)?.id;
  if (typeof id !== "number") return undefined;
  if (update.guest_message) return `guest:${id}`;
  const connectionId = placeOf(update)?.business_connection_id;
  return connectionId ? businessKey(connectionId, id) : `${id}`;
}

/** Updates in one lane run in order. */
export function laneOf(update: Update): string {
  if (isExpiring(update)) return `query:${update.update_id}`;
  return chatKeyOf(update) ?? (update.poll ? `poll:${Number(update.poll.id) || 0}` : "none");
}

export const sessionKeyOf = (chatKey: string | number): string => `session:${chatKey}`;

/** Holds the id of the supergroup that a group became. */
export const movedKeyOf = (groupId: number): string => `moved:${groupId}`;
