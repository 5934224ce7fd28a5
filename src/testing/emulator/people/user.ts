import { createHmac } from "node:crypto";
import type { BusinessConnection, ChatMember, User } from "@grammyjs/types";
import { isAdmin, memberOf, setMember } from "../members.js";
import { enqueue } from "../queue.js";
import { admitBot, businessRoom, isPresent, openRoom, privateChat } from "../rooms.js";
import { newId, unixTime, type World } from "../world.js";
import { checkOptions } from "./checks.js";
import { participant } from "./participant.js";
import { locate, placeOf, settle } from "./seat.js";
import type { Business, Group, Participant, VirtualUser } from "./types.js";

export interface UserOptions
  extends Partial<Pick<User, "id" | "username" | "last_name" | "language_code" | "is_premium">> {
  /** Whether they have written before. Telegram lets a bot write only to users who have. Default false. */
  started?: boolean;
}

async function connectBusiness(world: World, owner: User): Promise<Business> {
  const id = `business${newId(world)}`;
  const connection: BusinessConnection = {
    id,
    user: owner,
    user_chat_id: owner.id,
    date: unixTime(world),
    rights: { can_reply: true },
    is_enabled: true,
  };
  const account = { connection, rooms: new Map() };
  world.connections.set(id, account);
  await settle(world, enqueue(world, "business_connection", connection));
  return {
    id,
    [locate]: (customer) => ({ room: businessRoom(world, account, privateChat(customer)) }),
    disconnect() {
      account.connection = { ...connection, is_enabled: false };
      return settle(world, enqueue(world, "business_connection", account.connection));
    },
  };
}

function signInitData(world: World, user: User, extra: Record<string, string> = {}): string {
  const { is_bot: _, ...shown } = user;
  // It is verified against the real clock, however far a test has moved the bot's.
  const auth_date = String(Math.floor(Date.now() / 1000));
  const fields = { user: JSON.stringify(shown).replaceAll("/", "\\/"), auth_date, ...extra };
  const lines = Object.entries(fields)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, value]) => `${key}=${value}`);
  const secret = createHmac("sha256", "WebAppData").update(world.token).digest();
  const hash = createHmac("sha256", secret).update(lines.join("\n")).digest("hex");
  return new URLSearchParams({ ...fields, hash }).toString().replaceAll("+", "%20");
}

export function virtualUser(world: World, user: User, started = false): VirtualUser {
  const room = openRoom(world, privateChat(user));
  world.users.set(user.id, user);
  if (started) admitBot(world, room);

  async function setBot(next: ChatMember): Promise<void> {
    admitBot(world, room);
    const isNews = room.members.get(world.bot.id)?.status !== next.status;
    await settle(world, isNews ? setMember(world, room, user, next) : []);
  }

  function entrance(group: Group) {
    const target = placeOf(group, user).room;
    const member = memberOf(world, target, user);
    if (member.status === "kicked") throw new Error(`${user.first_name} is banned from this chat, and cannot join it.`);
    if (isPresent(member)) throw new Error(`${user.first_name} is already a member of this chat.`);
    return { target, member };
  }

  const own: Omit<VirtualUser, keyof Participant> = {
    profile: user,
    in(place, options) {
      checkOptions("in", options);
      return participant(() => ({ world, user, ...placeOf(place, user), anonymous: options?.anonymous }));
    },
    block: () => setBot({ status: "kicked", user: world.bot, until_date: 0 }),
    unblock: () => setBot({ status: "member", user: world.bot }),
    async join(group) {
      const { target, member } = entrance(group);
      const standing: ChatMember =
        target.ownerId === user.id ? { status: "creator", user, is_anonymous: false } : { status: "member", user };
      const next = member.status === "restricted" ? { ...member, is_member: true } : standing;
      await settle(world, setMember(world, target, user, next));
    },
    async askToJoin(group) {
      const { target } = entrance(group);
      target.joinRequests.add(user.id);
      room.openUntil = world.now() + 5 * 60_000;
      const request = { chat: target.chat, from: user, user_chat_id: user.id, date: unixTime(world) };
      await settle(world, isAdmin(target, world.bot) ? enqueue(world, "chat_join_request", request) : []);
    },
    async leave(group) {
      const target = placeOf(group, user).room;
      const member = memberOf(world, target, user);
      if (!isPresent(member)) throw new Error(`${user.first_name} is not a member of this chat, and cannot leave it.`);
      const next: ChatMember =
        member.status === "restricted" ? { ...member, is_member: false } : { status: "left", user };
      await settle(world, setMember(world, target, user, next));
    },
    connectBusiness: () => connectBusiness(world, user),
    deleteAccount() {
      room.deleted = true;
    },
    initData: (fields) => signInitData(world, user, fields),
  };
  return Object.assign(
    participant(() => ({ world, user, room })),
    own,
  );
}
