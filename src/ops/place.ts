import type { Message } from "@grammyjs/types";
import type { Update } from "../api.js";
import { chatOf, incomingMessage, isPlaceholder, userOf } from "./inspect.js";

/** The parameters that make a send land beside an update. */
export interface Place {
  chat_id: number;
  message_thread_id?: number;
  direct_messages_topic_id?: number;
  business_connection_id?: string;
}

/** Where an answer belongs: the update's chat, topic and business connection, or else its user's private chat. */
export function placeOf(update: Update): Place | undefined {
  // The bot is not in a guest message's chat, whose id may also be that of an unrelated chat.
  if (update?.guest_message || update?.event_origin?.guest) return undefined;
  const chat = chatOf(update);
  if (!chat) {
    const user = userOf(update);
    return user && !isPlaceholder(user.id) ? { chat_id: user.id } : undefined;
  }
  const within = withinChat(update);
  const place: Place = { chat_id: chat.id };
  if (within?.message_thread_id) place.message_thread_id = within.message_thread_id;
  if (within?.direct_messages_topic_id) place.direct_messages_topic_id = within.direct_messages_topic_id;
  if (within?.business_connection_id) place.business_connection_id = within.business_connection_id;
  return place;
}

function withinChat(update: Update): Omit<Place, "chat_id"> | undefined {
  const message: Message | undefined = incomingMessage(update) ?? update.callback_query?.message;
  if (!message) return update.event ?? update.deleted_business_messages ?? update.stopped_message_generation;
  return {
    // A plain thread of replies has an id too, but Telegram refuses to send to it.
    message_thread_id: message.is_topic_message ? message.message_thread_id : undefined,
    direct_messages_topic_id: message.direct_messages_topic?.topic_id,
    business_connection_id: message.business_connection_id,
  };
}
