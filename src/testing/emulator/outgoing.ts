// What every method that sends a message has in common.
import type { Message } from "@grammyjs/types";
import { countSend } from "./flood.js";
import { isReplyMarkup, readMarkup, showMarkup } from "./markup.js";
import { nested, type Params } from "./params.js";
import { badRequest } from "./refusal.js";
import { hasRight, placement, post, writableRoom } from "./rooms.js";
import type { Method, Room, World } from "./world.js";

export function readTopic(world: World, room: Room, params: Params): number | undefined {
  const id = params.integer("message_thread_id");
  const hasTopics = room.chat.type === "private" || ("is_forum" in room.chat && room.chat.is_forum);
  if (!id || !hasTopics) return undefined;
  const topic = room.topics.get(id);
  if (!topic) throw badRequest("message thread not found");
  if (topic.closed && !hasRight(room, world.bot, "can_manage_topics")) throw badRequest("TOPIC_CLOSED");
  return id;
}

function readReply(world: World, room: Room, params: Params): Message | undefined {
  const given = params.json("reply_parameters", "reply parameters");
  const reply = given === undefined ? undefined : nested(given, "reply parameters");
  const id = reply?.required("message_id", "Number") ?? params.integer("reply_to_message_id");
  const mayBeGone =
    reply?.optional("allow_sending_without_reply", "Boolean") ?? params.boolean("allow_sending_without_reply");
  const chatId = Number(reply?.optional("chat_id", "String") ?? room.chat.id);
  const source = chatId === room.chat.id ? room : world.rooms.get(chatId);
  const message = source?.messages.get(id);
  if (id > 0 && !message && !mayBeGone) throw badRequest("message to be replied not found");
  const quote = reply?.optional("quote", "String");
  const isMarkup = reply?.optional("quote_parse_mode", "String");
  if (message && quote && !isMarkup && !(message.text ?? message.caption ?? "").includes(quote.trim())) {
    throw badRequest("QUOTE_TEXT_INVALID");
  }
  return source === room ? message : undefined;
}

/** Checks where and how a call sends. Gives the function that posts each of its messages. */
export function sender(world: World, params: Params): (content: Partial<Message>) => Message {
  const room = writableRoom(world, params);
  const place = placement(room, readTopic(world, room, params), readReply(world, room, params));
  const markup = readMarkup(params);
  if (room.chat.type === "channel" && isReplyMarkup(markup)) throw badRequest("inline keyboard expected");
  countSend(world, room, params.boolean("allow_paid_broadcast"));
  const owner = world.connections.get(room.businessConnectionId ?? "")?.connection.user;
  const directTopic = params.integer("direct_messages_topic_id");
  const asker = world.users.get(directTopic) ?? world.bot;
  return (content) => {
    const message = post(world, room, owner ?? world.bot, {
      ...place,
      sender_business_bot: owner && world.bot,
      direct_messages_topic: directTopic ? { topic_id: directTopic, user: asker } : undefined,
      has_protected_content: params.boolean("protect_content") || undefined,
      reply_markup: markup.inline,
      ...content,
    });
    showMarkup(world, room, message, markup);
    room.action = undefined;
    room.drafts.delete(place.is_topic_message ? place.message_thread_id : undefined);
    return message;
  };
}

/** A method that sends one message. Its content is checked before its chat, as Telegram does. */
export function sending(read: (world: World, params: Params) => Partial<Message>): Method {
  return (world, params) => {
    const content = read(world, params);
    return sender(world, params)(content);
  };
}
