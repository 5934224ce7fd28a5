// The chats, timers and tasks as the page draws them.
import type { Message } from "@grammyjs/types";
import { fileKindOf } from "../emulator/files.js";
import { memberOf } from "../emulator/members.js";
import { promptOf } from "../emulator/people/seat.js";
import { isPresent } from "../emulator/rooms.js";
import type { Room, World } from "../emulator/world.js";
import type { Kit } from "../kit/index.js";
import { GROUP_TITLE, type Seat } from "./cast.js";
import { show } from "./traces.js";

const MESSAGES_SHOWN = 200;
const LONGEST_ERROR = 1_000;
const WAITING_SHOWN = 50;

function fileOf(world: World, message: Message) {
  const kind = fileKindOf(message);
  const stored = kind && world.files.get([message[kind]].flat().at(-1)?.file_id ?? "");
  return stored && { id: stored.file_id, name: stored.name, bytes: stored.bytes.length, url: stored.url };
}

const reactionsOf = (room: Room, { message_id }: Message) =>
  [...(room.reactions.get(message_id)?.values() ?? [])].flat().map((given) => ("emoji" in given ? given.emoji : "★"));

function messageView(world: World, room: Room, { user }: Seat, message: Message) {
  const { poll, chat, message_id } = message;
  // In a private chat the receipt says so.
  const payers = chat.id < 0 ? world.bills.get(`${chat.id}:${message_id}`)?.paidBy : undefined;
  return {
    ...message,
    file: fileOf(world, message),
    reactions: reactionsOf(room, message),
    chosen: poll && (world.votes.get(poll.id)?.get(user.id) ?? []),
    paidBy: payers?.map(({ first_name }) => first_name),
  };
}

function standingOf(world: World, room: Room, { user }: Seat) {
  const member = memberOf(world, room, user.profile);
  if (member.status === "kicked") return "banned";
  if (!isPresent(member)) return "left";
  return member.status === "restricted" && !member.can_send_messages ? "muted" : "member";
}

function seatView(world: World, seat: Seat) {
  const { name, label, chatId, person, user } = seat;
  const room = world.rooms.get(chatId) as Room;
  const isGroup = chatId < 0;
  const { messages } = person;
  return {
    name,
    label,
    userId: person.id,
    title: room.chat.title ?? world.bot.first_name,
    subtitle: `${isGroup ? "group" : "bot"} · you are ${user.profile.first_name}`,
    standing: isGroup ? standingOf(world, room, seat) : undefined,
    action: person.action,
    draft: person.draft,
    prompt: promptOf({ room, user: user.profile }),
    pinned: messages.find(({ message_id }) => message_id === room.pinned.at(-1)),
    keyboard: person.keyboard,
    commands: person.commands,
    messages: messages.slice(-MESSAGES_SHOWN).map((message) => messageView(world, room, seat, message)),
  };
}

export function viewOf({ world, timers, tasks, bot }: Kit, seats: Seat[]) {
  const chatName = (id = 0) => (id < 0 ? GROUP_TITLE : (world.users.get(id)?.first_name ?? "No chat"));
  return {
    now: bot.now,
    bot: world.bot,
    seats: seats.map((seat) => seatView(world, seat)),
    timers: timers()
      .slice(0, WAITING_SHOWN)
      .map(({ id, name, at, chat_id, key, data, everyMs, cron, timeZone }) => ({
        id,
        name,
        at,
        key,
        everyMs,
        cron: cron && `${cron} (${timeZone})`,
        chat: chatName(chat_id),
        data: data === undefined ? undefined : show(data),
      })),
    tasks: tasks()
      .slice(0, WAITING_SHOWN)
      .map(({ chat_id, data, error, ...task }) => ({
        ...task,
        chat: chatName(chat_id),
        data: data === undefined ? undefined : show(data),
        error: error?.slice(0, LONGEST_ERROR),
      })),
  };
}
