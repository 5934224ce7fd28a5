// Who is in a group, and the updates that tell the bot when that changes.
import type { ChatMember, ChatMemberAdministrator, Message, User } from "@grammyjs/types";
import { enqueue } from "./queue.js";
import { hasRight, isPresent, messageKind, post } from "./rooms.js";
import { type Room, unixTime, type World } from "./world.js";

const RIGHTS = [
  "manage_chat delete_messages manage_video_chats restrict_members promote_members change_info invite_users",
  "post_stories edit_stories delete_stories post_messages edit_messages pin_messages manage_topics send_welcome_messages",
].flatMap((line) => line.split(" ").map((right) => `can_${right}`));

export function administrator(user: User, isGranted: (right: string) => boolean = () => true) {
  const rights = Object.fromEntries(RIGHTS.map((right) => [right, isGranted(right)]));
  const member = { status: "administrator", user, can_be_edited: false, is_anonymous: false, ...rights };
  return { ...member, can_manage_chat: true } as ChatMemberAdministrator;
}

export const isAdmin = (room: Room, user: User) => hasRight(room, user, "can_manage_chat");

/** A user's standing now. Bans and restrictions that have run out no longer count. */
export function memberOf(world: World, room: Room, user: User): ChatMember {
  const member = room.members.get(user.id) ?? { status: "left", user };
  const isOver = "until_date" in member && !!member.until_date && member.until_date <= unixTime(world);
  return isOver ? { status: isPresent(member) ? "member" : "left", user } : member;
}

/**
 * Whether a user has been banned, or has left a chat that is not public. Someone whom a test never listed may still
 * look on and press buttons, as a channel's readers do.
 */
export function isShutOut(world: World, room: Room, user: User): boolean {
  if (room.chat.type === "private" || !room.members.has(user.id)) return false;
  const member = memberOf(world, room, user);
  return member.status === "kicked" || (!isPresent(member) && !("username" in room.chat));
}

/** Posts a service message, which the bot hears of whoever caused it. */
export function announce(world: World, room: Room, from: User, content: Partial<Message>): number[] {
  const message = post(world, room, from, content);
  return isPresent(room.members.get(world.bot.id)) ? enqueue(world, messageKind(room), message) : [];
}

/** Changes a member's standing, as `by` decided. Gives the ids of the updates. */
export function setMember(world: World, room: Room, by: User, next: ChatMember): number[] {
  const { user } = next;
  const previous = memberOf(world, room, user);
  room.members.set(user.id, next);
  if (previous.status === "creator") room.ownerId = user.id;
  const change = { chat: room.chat, from: by, date: unixTime(world), old_chat_member: previous, new_chat_member: next };
  const isBot = user.id === world.bot.id;
  const ids = isBot || isAdmin(room, world.bot) ? enqueue(world, isBot ? "my_chat_member" : "chat_member", change) : [];
  if (!room.chat.type.endsWith("group") || isPresent(previous) === isPresent(next)) return ids;
  const news = isPresent(next) ? { new_chat_members: [user] } : { left_chat_member: user };
  return [...ids, ...announce(world, room, by, news)];
}
