import type { ChatMember, User } from "@grammyjs/types";
import { administrator, isAdmin, memberOf, setMember } from "../members.js";
import { nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { isPresent, readableRoom, requireRight } from "../rooms.js";
import { type Method, type Methods, type Room, unixTime, type World } from "../world.js";

const PERMISSIONS = [
  "send_messages send_audios send_documents send_photos send_videos send_video_notes send_voice_notes send_polls",
  "send_other_messages add_web_page_previews change_info invite_users pin_messages manage_topics",
].flatMap((line) => line.split(" ").map((permission) => `can_${permission}`));

function readUser(world: World, params: Params): User {
  const id = params.integer("user_id");
  if (id <= 0) throw badRequest("invalid user_id specified");
  const user = id === world.bot.id ? world.bot : world.users.get(id);
  if (!user) throw badRequest("user not found");
  return user;
}

/** Under 30 seconds or over 366 days from now means for ever, which is written 0. */
function readUntil(world: World, params: Params): number {
  const span = params.integer("until_date") - unixTime(world);
  return span < 30 || span > 366 * 86_400 ? 0 : params.integer("until_date");
}

type Decide = (member: ChatMember, world: World, params: Params, room: Room) => ChatMember;

const moderating =
  (right: string, action: string, decide: Decide): Method =>
  (world, params) => {
    const room = readableRoom(world, params);
    if (room.chat.type === "private") throw badRequest("chat member status can't be changed in private chats");
    const member = memberOf(world, room, readUser(world, params));
    requireRight(world, room, right, action);
    if (member.status === "creator") throw badRequest("can't remove chat owner");
    if (member.user.id === world.bot.id) throw badRequest("can't restrict self");
    if (member.status === "administrator" && !member.can_be_edited) {
      throw badRequest("user is an administrator of the chat");
    }
    const next = decide(member, world, params, room);
    if (next !== member) setMember(world, room, world.bot, next);
    return true;
  };

const restricting = (decide: Decide) => moderating("can_restrict_members", "restrict/unrestrict chat member", decide);

const deciding = (isApproved: boolean) =>
  moderating("can_invite_users", "manage join requests", (member, _world, _params, room) => {
    if (!room.joinRequests.delete(member.user.id)) throw badRequest("HIDE_REQUESTER_MISSING");
    return isApproved ? { status: "member", user: member.user } : member;
  });

function requireSupergroup({ chat }: Room): void {
  if (chat.type === "group") throw badRequest("method is available only for supergroups");
}

export const memberMethods: Methods = {
  getChatMember(world, params) {
    const room = readableRoom(world, params);
    const user = readUser(world, params);
    return user.id === room.chat.id ? { status: "member", user } : memberOf(world, room, user);
  },

  getChatAdministrators(world, params) {
    const room = readableRoom(world, params);
    if (room.chat.type === "private") throw badRequest("there are no administrators in the private chat");
    return [...room.members.values()].filter(({ user }) => isAdmin(room, user));
  },

  getChatMemberCount(world, params) {
    const room = readableRoom(world, params);
    return room.chat.type === "private" ? 2 : [...room.members.values()].filter(isPresent).length;
  },

  leaveChat(world, params) {
    const room = readableRoom(world, params);
    if (room.chat.type === "private") throw badRequest("chat member status can't be changed in private chats");
    setMember(world, room, world.bot, { status: "left", user: world.bot });
    return true;
  },

  banChatMember: restricting(({ user }, world, params) => ({
    status: "kicked",
    user,
    until_date: readUntil(world, params),
  })),

  // Unless told otherwise, this also removes a user who was never banned.
  unbanChatMember: restricting((member, _, params, room) => {
    requireSupergroup(room);
    return member.status !== "kicked" && params.boolean("only_if_banned")
      ? member
      : { status: "left", user: member.user };
  }),

  restrictChatMember: restricting((member, world, params, room) => {
    requireSupergroup(room);
    const given = nested(params.json("permissions") ?? {}, "chat permissions");
    const granted = PERMISSIONS.map((name) => [name, given.optional(name, "Boolean") ?? false] as const);
    const { user } = member;
    if (granted.every(([, isGranted]) => isGranted)) return { status: isPresent(member) ? "member" : "left", user };
    const terms = {
      is_member: isPresent(member),
      until_date: readUntil(world, params),
      ...Object.fromEntries(granted),
    };
    return { status: "restricted", user, ...terms } as ChatMember;
  }),

  promoteChatMember: moderating("can_promote_members", "promote chat member", ({ user }, _, params, room) => {
    requireSupergroup(room);
    const isPromoted = [...params.values.keys()].some((name) => name.startsWith("can_") && params.boolean(name));
    if (!isPromoted) return { status: "member", user };
    return { ...administrator(user, (right) => params.boolean(right)), can_be_edited: true };
  }),

  approveChatJoinRequest: deciding(true),
  declineChatJoinRequest: deciding(false),
};
