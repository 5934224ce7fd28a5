// The chats and timers as the page draws them.
import type { Message } from "@grammyjs/types";
import { fileKindOf } from "../emulator/files.js";
import type { Room, World } from "../emulator/world.js";
import type { Kit } from "../kit/index.js";
import { GROUP_TITLE, type Seat } from "./cast.js";

const MESSAGES_SHOWN = 200;
const TIMERS_SHOWN = 50;

function fileOf(world: World, message: Message) {
  const kind = fileKindOf(message);
  const stored = kind && world.files.get([message[kind]].flat().at(-1)?.file_id ?? "");
  return stored && { id: stored.file_id, name: stored.name, bytes: stored.bytes.length, url: stored.url };
}

const reactionsOf = (room: Room, { message_id }: Message) =>
  [...(room.reactions.get(message_id)?.values() ?? [])].flat().map((given) => ("emoji" in given ? given.emoji : "★"));

function seatView(world: World, { name, label, chatId, person }: Seat) {
  const room = world.rooms.get(chatId) as Room;
  const isGroup = chatId < 0;
  return {
    name,
    label,
    userId: person.id,
    title: room.chat.title ?? world.bot.first_name,
    subtitle: `${isGroup ? "group" : "bot"} · you are ${world.users.get(person.id)?.first_name}`,
    action: person.action,
    pinned: room.messages.get(room.pinned.at(-1) ?? 0),
    keyboard: person.keyboard,
    commands: person.commands,
    messages: person.messages
      .slice(-MESSAGES_SHOWN)
      .map((message) => ({ ...message, file: fileOf(world, message), reactions: reactionsOf(room, message) })),
  };
}

export function viewOf({ world, timers, bot }: Kit, seats: Seat[]) {
  const chatName = (id = 0) => (id < 0 ? GROUP_TITLE : (world.users.get(id)?.first_name ?? "No chat"));
  return {
    now: bot.now,
    bot: world.bot,
    seats: seats.map((seat) => seatView(world, seat)),
    timers: timers()
      .slice(0, TIMERS_SHOWN)
      .map(({ id, name, at, chat_id }) => ({ id, name, at, chat: chatName(chat_id) })),
  };
}
