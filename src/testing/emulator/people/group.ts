import type { Chat, ChatMember, User } from "@grammyjs/types";
import { administrator, announce, setMember } from "../members.js";
import { openTopic } from "../methods/topics.js";
import { compact } from "../params.js";
import { openRoom } from "../rooms.js";
import { changed, type Room, type World } from "../world.js";
import { checkOptions } from "./checks.js";
import { anonymousSeat, locate, messagesIn, say, settle } from "./seat.js";
import type { BotStatus, Group, GroupOptions, Topic } from "./types.js";
import { textOf } from "./writing.js";

function freeId(world: World, type: Chat["type"]): number {
  let id = type === "group" ? -4_000_000_001 : -1_001_000_000_001;
  while (world.rooms.has(id)) id--;
  return id;
}

function botAs(status: BotStatus, user: User): ChatMember {
  if (status === "administrator") return administrator(user);
  return status === "kicked" ? { status, user, until_date: 0 } : { status, user };
}

function found(world: World, title: string, options: GroupOptions, isChannel: boolean): Room {
  const { members = [], admins = [], forum, username, bot = isChannel ? "administrator" : "member" } = options;
  const type = isChannel ? "channel" : options.supergroup || forum || username ? "supergroup" : "group";
  const id = options.id ?? freeId(world, type);
  if (id >= 0 || world.rooms.has(id)) throw new Error(`"${title}" cannot have id ${id}. Give an unused negative id.`);
  const room = openRoom(world, compact({ id, title, type, username, is_forum: forum || undefined }) as Chat);
  for (const { profile: user } of members) room.members.set(user.id, { status: "member", user });
  for (const [index, { profile: user }] of admins.entries()) {
    room.members.set(user.id, index === 0 ? { status: "creator", user, is_anonymous: false } : administrator(user));
  }
  room.members.set(world.bot.id, botAs(bot, world.bot));
  return room;
}

export function virtualGroup(world: World, title: string, options: GroupOptions, isChannel: boolean): Group {
  let room = found(world, title, options, isChannel);
  const owner = (options.admins?.[0] ?? options.members?.[0])?.profile ?? anonymousSeat(world, room).user;

  function topic(name: string): Topic {
    if (!options.forum) throw new Error(`"${title}" has no topics. Make it with { forum: true }.`);
    const known = [...room.topics.values()].find((candidate) => candidate.name === name);
    const id = (known ?? openTopic(world, room, owner, name)).message_thread_id;
    changed(world);
    return {
      id,
      get messages() {
        return messagesIn({ room, topic: id });
      },
      [locate]: () => ({ room, topic: id }),
    };
  }

  async function upgrade(): Promise<void> {
    const old = room;
    if (old.chat.type !== "group")
      throw new Error(`"${title}" is a ${old.chat.type}. Only a basic group can be upgraded.`);
    room = openRoom(world, { id: freeId(world, "supergroup"), title: old.chat.title, type: "supergroup" });
    room.members = new Map(old.members);
    old.migratedTo = room.chat.id;
    await settle(world, [
      ...announce(world, old, owner, { migrate_to_chat_id: room.chat.id }),
      ...announce(world, room, owner, { migrate_from_chat_id: old.chat.id }),
    ]);
  }

  return {
    get id() {
      return room.chat.id;
    },
    get chat() {
      return room.chat;
    },
    get messages() {
      return [...room.messages.values()];
    },
    [locate]: () => ({ room }),
    topic,
    upgrade,
    async post(text, how) {
      checkOptions("send", how);
      return say(anonymousSeat(world, room), textOf(world, text, how?.entities), how?.replyTo);
    },
    setBot: (status) => settle(world, setMember(world, room, owner, botAs(status, world.bot))),
    delete() {
      room.deleted = true;
    },
  };
}
