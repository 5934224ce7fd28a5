import type { ReactionType } from "@grammyjs/types";
import { announce } from "../members.js";
import { compact, nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { findMessage, quoted, readableRoom, requireRight, writableRoom } from "../rooms.js";
import { codePoints } from "../text/format.js";
import type { Methods, Room, World } from "../world.js";

function pinnable(world: World, params: Params): Room {
  const room = writableRoom(world, params);
  if (room.chat.type !== "private") requireRight(world, room, "can_pin_messages", "manage pinned messages in the chat");
  room.pinned = room.pinned.filter((id) => room.messages.has(id));
  return room;
}

function changeable(world: World, params: Params, what: string): Room {
  const room = readableRoom(world, params);
  if (room.chat.type === "private") throw badRequest(`can't change private chat ${what}`);
  requireRight(world, room, "can_change_info", `change chat ${what}`);
  return room;
}

/** Records one user's reactions to a message, and gives the ones they replace. */
export function setReactions(room: Room, messageId: number, userId: number, reactions: ReactionType[]) {
  const byUser = room.reactions.get(messageId) ?? new Map<number, ReactionType[]>();
  const previous = byUser.get(userId) ?? [];
  room.reactions.set(messageId, byUser.set(userId, reactions));
  return previous;
}

export const chatMethods: Methods = {
  getChat(world, params) {
    const { chat, description, pinned, messages } = readableRoom(world, params);
    const pinned_message = pinned.map((id) => messages.get(id)).findLast(Boolean);
    return compact({ ...chat, description, pinned_message, accent_color_id: 0, max_reaction_count: 11 });
  },

  setChatTitle(world, params) {
    const room = changeable(world, params, "title");
    const title = [...params.string("title").trim()].slice(0, 128).join("");
    if (!title) throw badRequest("title must be non-empty");
    room.chat = Object.assign({}, room.chat, { title });
    announce(world, room, world.bot, { new_chat_title: title });
    return true;
  },

  setChatDescription(world, params) {
    const room = changeable(world, params, "description");
    if (codePoints(params.string("description")) > 255) throw badRequest("CHAT_ABOUT_TOO_LONG");
    room.description = params.optional("description");
    return true;
  },

  pinChatMessage(world, params) {
    const room = pinnable(world, params);
    const message = findMessage(room, params.integer("message_id"), "pin");
    room.pinned = [...new Set([...room.pinned, message.message_id])].sort((a, b) => a - b);
    announce(world, room, world.bot, { pinned_message: quoted(message) });
    return true;
  },

  unpinChatMessage(world, params) {
    const room = pinnable(world, params);
    const { message_id } = findMessage(room, params.integer("message_id", room.pinned.at(-1)), "unpin");
    room.pinned = room.pinned.filter((id) => id !== message_id);
    return true;
  },

  unpinAllChatMessages(world, params) {
    pinnable(world, params).pinned = [];
    return true;
  },

  setMessageReaction(world, params) {
    const room = writableRoom(world, params);
    const { message_id } = findMessage(room, params.integer("message_id"), "react");
    const reactions = params.list("reaction", "reaction types");
    for (const reaction of reactions) nested(reaction, "ReactionType").required("type", "String");
    if (reactions.length > 1) throw badRequest("REACTIONS_TOO_MANY");
    setReactions(room, message_id, world.bot.id, reactions as ReactionType[]);
    return true;
  },
};
