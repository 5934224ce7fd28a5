import { isDeepStrictEqual } from "node:util";
import type { Message } from "@grammyjs/types";
import { FILE_KINDS, fileKindOf, takesCaption } from "../files.js";
import { readInlineMarkup } from "../markup.js";
import type { Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { findMessage, hasRight, readableRoom, revise, writableRoom } from "../rooms.js";
import { readCaption, readText } from "../text/format.js";
import { DAY, type Method, type Methods, type Room, unixTime, type World } from "../world.js";
import { readMessageIds } from "./forward.js";
import { readInputMedia } from "./media.js";

const NOT_MODIFIED =
  "message is not modified: specified new message content and reply markup are exactly the same as a current content and reply markup of the message";

const isOwn = ({ bot }: World, message: Message) =>
  (message.sender_business_bot ?? message.from)?.id === bot.id || message.chat.type === "channel";

function readTarget(world: World, params: Params): { room: Room; message: Message } {
  if (params.string("inline_message_id")) {
    const inline = world.inlineMessages.get(params.string("inline_message_id"));
    if (!inline) throw badRequest("MESSAGE_ID_INVALID");
    return { room: inline.room, message: findMessage(inline.room, inline.id, "edit") };
  }
  if (!params.string("chat_id") && !params.string("message_id"))
    throw badRequest("message identifier is not specified");
  const room = writableRoom(world, params);
  const message = findMessage(room, params.integer("message_id"), "edit");
  if (!isOwn(world, message) || message.forward_origin || room.frozen.has(message.message_id)) {
    throw badRequest("message can't be edited");
  }
  return { room, message };
}

/** An edit always replaces the inline keyboard: leaving it out removes it. */
const editing =
  (read: (world: World, params: Params, message: Message) => Partial<Message>): Method =>
  (world, params) => {
    const { room, message } = readTarget(world, params);
    const changes = { ...read(world, params, message), reply_markup: readInlineMarkup(params) };
    if (Object.entries(changes).every(([field, value]) => isDeepStrictEqual(Reflect.get(message, field), value))) {
      throw badRequest(NOT_MODIFIED);
    }
    const edited = revise(room, message, { ...changes, edit_date: unixTime(world) });
    return params.string("inline_message_id") ? true : edited;
  };

function checkDeletable(world: World, room: Room, message: Message): void {
  const age = world.now() - message.date * 1000;
  const isPrivate = room.chat.type === "private";
  const isCreation = message.forum_topic_created || message.supergroup_chat_created || message.channel_chat_created;
  const isAllowed = isPrivate || isOwn(world, message) || hasRight(room, world.bot, "can_delete_messages");
  if (isCreation || !isAllowed) throw badRequest("message can't be deleted");
  if (age >= 2 * DAY || (message.dice && isPrivate && age < DAY)) {
    throw badRequest("message can't be deleted for everyone");
  }
}

function deleteAll(world: World, room: Room, messages: Message[]): true {
  for (const message of messages) checkDeletable(world, room, message);
  for (const { message_id } of messages) room.messages.delete(message_id);
  return true;
}

export const editMethods: Methods = {
  editMessageReplyMarkup: editing(() => ({})),

  editMessageText: editing((world, params, message) => {
    const text = readText(world, params, { tooLong: "MESSAGE_TOO_LONG" });
    if (message.text === undefined) throw badRequest("there is no text in the message to edit");
    return text;
  }),

  editMessageCaption: editing((world, params, message) => {
    const kind = fileKindOf(message);
    if (!kind || !takesCaption(kind)) throw badRequest("there is no caption in the message to edit");
    return readCaption(world, params, "MEDIA_CAPTION_TOO_LONG");
  }),

  editMessageMedia: editing((world, params, message) => {
    if (!fileKindOf(message) && !message.text) throw badRequest("there is no media in the message to edit");
    params.required("media");
    const cleared = Object.fromEntries([...FILE_KINDS, "text", "entities"].map((field) => [field, undefined]));
    return { ...cleared, ...readInputMedia(world, params.json("media"), params) };
  }),

  deleteMessage(world, params) {
    const room = readableRoom(world, params);
    return deleteAll(world, room, [findMessage(room, params.integer("message_id"), "delete")]);
  },

  deleteMessages(world, params) {
    const room = readableRoom(world, params);
    const messages = readMessageIds(params).flatMap((id) => room.messages.get(id) ?? []);
    return deleteAll(world, room, messages);
  },
};
