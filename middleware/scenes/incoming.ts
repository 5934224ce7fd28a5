// What scenes and screens ask about an update.
import type { Message } from "@grammyjs/types";
import { type AppRequest, placeOf, type Update } from "../../src/core.js";

// Service messages, such as a payment's, are left out: they are the app's, whatever question is open.
const CONTENT: readonly (keyof Message)[] = [
  "text",
  "photo",
  "live_photo",
  "video",
  "video_note",
  "animation",
  "audio",
  "voice",
  "document",
  "sticker",
  "story",
  "contact",
  "location",
  "poll",
  "dice",
];

/** A new message that a person wrote or attached. */
export function sentByUser(update: Update): Message | undefined {
  const message = update.message ?? update.business_message;
  return message && CONTENT.some((field) => message[field] !== undefined) ? message : undefined;
}

/** Whether the update is a command, and if so, for which bot. */
export function commandFor({ update, me }: AppRequest): "this bot" | "another bot" | undefined {
  const { text, caption, entities, caption_entities } = sentByUser(update) ?? {};
  const entity = (entities ?? caption_entities)?.find(({ type, offset }) => type === "bot_command" && offset === 0);
  if (!entity) return undefined;
  const addressee = (text ?? caption)?.slice(0, entity.length).split("@")[1]?.toLowerCase();
  return !addressee || addressee === me?.username.toLowerCase() ? "this bot" : "another bot";
}

/** Names the update's chat in a state key. A business chat can share its id with one of the bot's own. */
export function chatKeyOf(update: Update): string | undefined {
  const place = update.guest_message ? undefined : placeOf(update);
  return place && [place.chat_id, place.business_connection_id].filter(Boolean).join(":");
}

/** The two ids of a group that has just become a supergroup. Telegram sends a notice under each. */
export function upgradeOf({ message }: Update): { from: number; to: number } | undefined {
  if (!message?.migrate_to_chat_id && !message?.migrate_from_chat_id) return undefined;
  return { from: message.migrate_from_chat_id ?? message.chat.id, to: message.migrate_to_chat_id ?? message.chat.id };
}

/** An event or a button that tg-ring made for its own use. */
export function isInternal({ event, callback_query }: Update): boolean {
  return !!event?.name.startsWith("tg-ring:") || /^~(choice:|s\/|close$)/.test(callback_query?.data ?? "");
}
