// What any update says about itself. These run on every update, known or not, so they never throw.
import type { Chat, Message, User } from "@grammyjs/types";
import type { Update, UpdateKind } from "../api.js";

/** Where the kinds of update keep their chat and user. Kinds newer than the types mostly do the same. */
interface Payload {
  chat?: Chat;
  message?: Message;
  from?: User;
  user?: User;
  source?: { user?: User };
  boost?: { source?: { user?: User } };
}

/** The name of the update's payload, such as `"message"` or `"event"`. It may be newer than the types. */
export function kindOf(update: Update): UpdateKind | "event" | (string & {}) | undefined {
  if (update?.event) return "event";
  for (const key in update) {
    const value = update[key as keyof Update];
    if (typeof value === "object" && value !== null && key !== "event_origin") return key;
  }
  return undefined;
}

/** The message that the update brings, or the one whose button was pressed, if the bot can still read it. */
export function messageOf(update: Update): Message | undefined {
  const pressed = update?.callback_query?.message;
  return incomingMessage(update) ?? (pressed?.date ? pressed : undefined);
}

/** A new or edited message of any kind; never the bot's own message under a pressed button. */
export function incomingMessage(update: Update): Message | undefined {
  if (!update) return undefined;
  return (
    update.message ??
    update.edited_message ??
    update.channel_post ??
    update.edited_channel_post ??
    update.business_message ??
    update.edited_business_message ??
    update.guest_message ??
    undefined
  );
}

/** The chat that the update happened in. Inline queries, checkouts and polls have none. */
export function chatOf(update: Update): Chat | undefined {
  if (update?.event) {
    const known = update.event_origin?.chat;
    return known?.id === update.event.chat_id || update.event_origin?.guest ? known : bareChat(update.event.chat_id);
  }
  if (update?.business_connection) return bareChat(update.business_connection.user_chat_id);
  const payload = payloadOf(update);
  return identified(payload?.chat ?? payload?.message?.chat);
}

/** Who acted. Before you trust the id, see `isPlaceholder`. */
export function userOf(update: Update): User | undefined {
  if (update?.event) {
    const known = update.event_origin?.user;
    return known?.id === update.event.user_id ? known : bareUser(update.event.user_id);
  }
  const payload = payloadOf(update);
  return identified(payload?.from ?? payload?.user ?? (payload?.boost ?? payload)?.source?.user);
}

/** What the user wrote: a message's text or caption, or an inline query. A button press has none. */
export function textOf(update: Update): string | undefined {
  const message = incomingMessage(update);
  const text = message?.text ?? message?.caption ?? (update?.inline_query ?? update?.chosen_inline_result)?.query;
  return typeof text === "string" ? text : undefined;
}

/** Someone named in a message: by `username` (without the @), or as a `user` who needs none. */
export interface Mention {
  text: string;
  username?: string;
  user?: User;
}

/** Everyone named in the message's text or caption, in order. */
export function mentions(update: Update): Mention[] {
  const message = incomingMessage(update);
  const entities = message?.entities ?? message?.caption_entities;
  const whole = textOf(update);
  if (whole === undefined || !Array.isArray(entities)) return [];
  return entities.flatMap((entity): Mention[] => {
    if (entity?.type !== "mention" && entity?.type !== "text_mention") return [];
    const text = whole.slice(entity.offset, entity.offset + entity.length);
    return [entity.type === "text_mention" ? { text, user: entity.user } : { text, username: text.slice(1) }];
  });
}

const ANONYMOUS_ADMIN = 1087968824;
const LINKED_CHANNEL = 777000;
const POSTING_AS_CHANNEL = 136817688;

/** True for the ids that Telegram shows in place of a hidden sender. Many people share them: never authorise by one. */
export function isPlaceholder(userId: number | undefined): boolean {
  return userId === ANONYMOUS_ADMIN || userId === LINKED_CHANNEL || userId === POSTING_AS_CHANNEL;
}

function payloadOf(update: Update): Payload | undefined {
  const kind = kindOf(update);
  // A request given in place of its update would pass for a new kind, and its answer would miss the topic.
  return kind === undefined || kind === "update" ? undefined : (update[kind as keyof Update] as Payload);
}

function identified<T extends { id: number }>(value: T | undefined): T | undefined {
  return typeof value?.id === "number" ? value : undefined;
}

// An id's range tells the type of its chat, except that channels share the supergroups' range.
function bareChat(id: number | undefined): Chat | undefined {
  if (typeof id !== "number") return undefined;
  if (id > 0) return { id, type: "private", first_name: "" };
  return { id, type: id < -1e12 ? "supergroup" : "group", title: "" };
}

function bareUser(id: number | undefined): User | undefined {
  return typeof id === "number" ? { id, is_bot: false, first_name: "" } : undefined;
}
