import type { Chat, Message, User } from "@grammyjs/types";
import { administrator } from "./members.js";
import { type Fields, isFields } from "./params.js";
import { append } from "./queue.js";
import { admitBot, businessRoom, openRoom, privateChat } from "./rooms.js";
import { changed, type QueryKind, type Room, unixTime, type World } from "./world.js";

const hasId = <T>(value: unknown): value is T => isFields(value) && typeof value.id === "number";

function roomFor(world: World, chat: Chat, connectionId: unknown): Room {
  const owner = world.bot;
  if (typeof connectionId !== "string") return openRoom(world, chat);
  const business = world.connections.get(connectionId) ?? {
    connection: { id: connectionId, user: owner, user_chat_id: owner.id, date: unixTime(world), is_enabled: true },
    rooms: new Map<number, Room>(),
  };
  world.connections.set(connectionId, business);
  return businessRoom(world, business, chat);
}

/** Takes a raw update's word for its chat, sender, message and query, so that the bot can answer it. */
function learn(world: World, kind: string, payload: Fields): void {
  if (hasId<User>(payload.from) && !world.users.has(payload.from.id)) {
    world.users.set(payload.from.id, payload.from);
    admitBot(world, openRoom(world, privateChat(payload.from)));
  }
  if (kind.endsWith("_query")) {
    world.queries.set(String(payload.id), { kind: kind as QueryKind, at: world.now(), onAnswer() {} });
  }
  const source = isFields(payload.message) ? payload.message : payload;
  if (!hasId<Chat>(source.chat)) return;
  const room = roomFor(world, source.chat, source.business_connection_id);
  if (room.chat.type === "channel" && !room.members.has(world.bot.id)) {
    room.members.set(world.bot.id, administrator(world.bot));
  }
  admitBot(world, room);
  if (typeof source.message_id !== "number" || kind.includes("reaction")) return;
  room.lastMessageId = Math.max(room.lastMessageId, source.message_id);
  if (source === payload || !room.messages.has(source.message_id)) {
    room.messages.set(source.message_id, source as unknown as Message);
  }
  const topic = source.message_thread_id;
  if (source.is_topic_message && typeof topic === "number" && !room.topics.has(topic)) {
    room.topics.set(topic, { message_thread_id: topic, name: `Topic ${topic}`, icon_color: 0x6fb9f0 });
  }
}

/** A built update has `update_id` 0 and is always message 1. A new message gets an id that its chat has not used. */
function renumbered(world: World, update: Fields): Fields {
  const { message } = update;
  if (update.update_id !== 0 || !isFields(message) || !hasId<Chat>(message.chat)) return update;
  const { lastMessageId } = roomFor(world, message.chat, message.business_connection_id);
  return message.message_id === 1 ? { ...update, message: { ...message, message_id: lastMessageId + 1 } } : update;
}

export function push(world: World, given: object): number {
  if (!isFields(given)) throw new Error("push takes one update, such as { message: { … } }.");
  const update = renumbered(world, given);
  for (const [kind, payload] of Object.entries(update)) if (isFields(payload)) learn(world, kind, payload);
  const id = append(world, update);
  if (id === undefined) throw new Error("The queue is full (100,000 updates or 128 MiB). Let the bot read some first.");
  changed(world);
  return id;
}
