import type { Chat, ChatMember, Message, User } from "@grammyjs/types";
import { compact, type Params } from "./params.js";
import { badRequest, forbidden } from "./refusal.js";
import { type BusinessAccount, type Room, unixTime, type World } from "./world.js";

const newRoom = (chat: Chat): Room => ({
  chat,
  messages: new Map(),
  earlier: new Map(),
  drafts: new Map(),
  lastMessageId: 0,
  members: new Map(),
  keyboards: new Map(),
  prompts: new Map(),
  frozen: new Set(),
  joinRequests: new Set(),
  reactions: new Map(),
  topics: new Map(),
  pinned: [],
});

export const privateChat = ({ id, first_name, last_name, username }: User): Chat =>
  compact({ id, first_name, last_name, username, type: "private" as const });

export function openRoom(world: World, chat: Chat): Room {
  const room = world.rooms.get(chat.id) ?? newRoom(chat);
  world.rooms.set(chat.id, room);
  return room;
}

export function businessRoom(world: World, { connection, rooms }: BusinessAccount, chat: Chat): Room {
  const room = rooms.get(chat.id) ?? { ...newRoom(chat), businessConnectionId: connection.id };
  rooms.set(chat.id, room);
  admitBot(world, room);
  return room;
}

/** Lets the bot write to a chat that it has no standing in yet. */
export function admitBot(world: World, room: Room): void {
  if (!room.members.has(world.bot.id)) room.members.set(world.bot.id, { status: "member", user: world.bot });
}

export const isPresent = (member?: ChatMember) =>
  member?.status === "restricted" ? member.is_member : !!member && !["left", "kicked"].includes(member.status);

export function hasRight(room: Room, user: User, right: string): boolean {
  const member = room.members.get(user.id);
  return member?.status === "creator" || (member?.status === "administrator" && Reflect.get(member, right) === true);
}

/** `action` completes Telegram's "not enough rights to …". */
export function requireRight(world: World, room: Room, right: string, action: string): void {
  if (!hasRight(room, world.bot, right)) throw badRequest(`not enough rights to ${action}`);
}

function lookUp(world: World, params: Params, name: string): Room | undefined {
  const id = params.string(name);
  if (!id) throw badRequest(`${name} is empty`);
  const connectionId = params.string("business_connection_id");
  if (connectionId) {
    const business = world.connections.get(connectionId);
    if (!business?.connection.is_enabled) throw badRequest("business connection not found");
    return business.rooms.get(Number(id));
  }
  if (!id.startsWith("@")) return world.rooms.get(Number(id));
  const isNamed = ({ chat }: Room) => chat.type !== "private" && `@${chat.username}`.toLowerCase() === id.toLowerCase();
  return [...world.rooms.values()].find(isNamed);
}

/** The chat that a call names, if the bot may look into it. */
export function readableRoom(world: World, params: Params, name = "chat_id"): Room {
  const room = lookUp(world, params, name);
  if (!room) throw badRequest("chat not found");
  const { type } = room.chat;
  if (type === "private") return room;
  if (room.migratedTo) {
    throw badRequest("group chat was upgraded to a supergroup chat", { migrate_to_chat_id: room.migratedTo });
  }
  if (room.deleted) throw forbidden("the group chat was deleted");
  const bot = room.members.get(world.bot.id);
  if (bot?.status === "kicked") throw forbidden(`bot was kicked from the ${type} chat`);
  if (!isPresent(bot)) throw forbidden(`bot is not a member of the ${type} chat`);
  return room;
}

/** The chat that a call names, if the bot may write to it. */
export function writableRoom(world: World, params: Params): Room {
  const room = readableRoom(world, params);
  const bot = room.members.get(world.bot.id);
  if (room.deleted) throw forbidden("user is deactivated");
  if (!bot && (room.openUntil ?? 0) < world.now()) throw forbidden("bot can't initiate conversation with a user");
  if (bot?.status === "kicked") throw forbidden("bot was blocked by the user");
  if (room.chat.type === "channel" && !hasRight(room, world.bot, "can_post_messages")) {
    throw badRequest("need administrator rights in the channel chat");
  }
  return room;
}

/** `purpose` completes Telegram's "message to … not found". */
export function findMessage(room: Room, id: number, purpose: string): Message {
  const message = room.messages.get(id);
  if (!message) throw badRequest(`message to ${purpose} not found`);
  return message;
}

/** Adds a message to a chat. Telling the bot is up to the caller. */
export function post(world: World, room: Room, from: User, content: Partial<Message>): Message {
  const message: Message = compact({
    message_id: ++room.lastMessageId,
    ...(room.chat.type === "channel" ? { sender_chat: room.chat } : { from }),
    chat: room.chat,
    date: unixTime(world),
    business_connection_id: room.businessConnectionId,
    ...content,
  });
  room.messages.set(message.message_id, message);
  return message;
}

/** A message as it appears inside another, where replies do not nest. */
export function quoted({ reply_to_message: _, ...message }: Message) {
  return message as NonNullable<Message["reply_to_message"]>;
}

/** The fields that place a message in a topic, in a reply thread, or in both. */
export function placement(room: Room, topic?: number, replyTo?: Message): Partial<Message> {
  const thread = topic ?? (replyTo?.is_topic_message ? replyTo.message_thread_id : undefined);
  if (thread) {
    // Telegram shows a message in a topic as a reply to the topic's creation.
    const parent = replyTo ?? room.messages.get(thread);
    return { message_thread_id: thread, is_topic_message: true, reply_to_message: parent && quoted(parent) };
  }
  if (!replyTo) return {};
  const root = room.chat.type === "supergroup" ? (replyTo.message_thread_id ?? replyTo.message_id) : undefined;
  return { message_thread_id: root, reply_to_message: quoted(replyTo) };
}

/** Replaces a message with a changed copy. A field set to undefined is removed. */
export function revise(room: Room, message: Message, changes: Partial<Message>): Message {
  const revised = compact({ ...message, ...changes });
  const earlier = room.earlier.get(message.message_id) ?? [];
  earlier.push(message);
  room.earlier.set(message.message_id, earlier);
  room.messages.set(message.message_id, revised);
  return revised;
}

/** The kind of update that tells of a new message in this chat. */
export function messageKind(room: Room) {
  if (room.businessConnectionId) return "business_message";
  return room.chat.type === "channel" ? "channel_post" : "message";
}
