// A user at one place, and the two things that all their actions come down to: telling the bot, and asking it.
import type { Message, User } from "@grammyjs/types";
import { isAdmin, isShutOut, memberOf } from "../members.js";
import { isExpired } from "../methods/queries.js";
import type { Fields } from "../params.js";
import { pause } from "../pause.js";
import { enqueue, isAllowed } from "../queue.js";
import { admitBot, isPresent, messageKind, placement, post } from "../rooms.js";
import { changed, type Draft, newId, type QueryKind, type Room, type World } from "../world.js";
import { checkArgument, checkMessage } from "./checks.js";

export const locate = Symbol("locate");

/** Somewhere that a user can act: a group, a topic, a channel or a business account. */
export interface Place {
  [locate](user: User): { room: Room; topic?: number };
}

export function placeOf(place: Place, user: User) {
  checkArgument(typeof place?.[locate] === "function", "a group or another place", 'ada.in(bot.group("Club"))');
  return place[locate](user);
}

export interface Seat {
  world: World;
  user: User;
  room: Room;
  topic?: number;
  anonymous?: boolean;
}

const ANONYMOUS_ADMIN: User = { id: 1087968824, is_bot: true, first_name: "Group", username: "GroupAnonymousBot" };

export const messagesIn = ({ room, topic }: Pick<Seat, "room" | "topic">) =>
  [...room.messages.values()].filter((message) => (message.is_topic_message && message.message_thread_id) === topic);

export const isOutside = ({ world, room, user }: Seat) => isShutOut(world, room, user);

export const visibleMessages = (seat: Seat) => (isOutside(seat) ? [] : messagesIn(seat));

export function checkInside(seat: Seat): void {
  if (!isOutside(seat)) return;
  const { world, room, user } = seat;
  const why = memberOf(world, room, user).status === "kicked" ? "is banned from" : "has to join(group) to act in";
  throw new Error(`${user.first_name} ${why} this chat.`);
}

const DRAFT_SHOWN_FOR = 30_000;

export function visibleDraft({ world, room, topic }: Seat): Draft | undefined {
  const last = room.drafts.get(topic);
  return last && world.now() - last.at < DRAFT_SHOWN_FOR ? last.draft : undefined;
}

/** The message as it is now. */
export function current(seat: Seat, message: Message): Message {
  const { room } = seat;
  checkMessage(message);
  checkInside(seat);
  const found = message.chat.id === room.chat.id && room.messages.get(message.message_id);
  if (!found) throw new Error(`Message ${message.message_id} is not in this chat. It is deleted, or in another one.`);
  return found;
}

/** The first thing that `find` gives within `ms`, even if it is gone again by the next change. */
export async function watch<Found>(world: World, ms: number, find: () => Found | undefined) {
  const seen = new AbortController();
  let found: Found | undefined;
  function look(): void {
    found ??= find();
    if (found !== undefined) seen.abort();
  }
  look();
  world.listeners.add(look);
  await pause(ms, seen.signal, world.stopped);
  world.listeners.delete(look);
  return found;
}

/** With no test kit to wait for the bot, what a user looks for may still be on its way. */
export async function lookFor<Found>(world: World, find: () => Found | undefined): Promise<Found | undefined> {
  return world.settle ? undefined : watch(world, world.lookTimeout, find);
}

export async function settle(world: World, updateIds: number[]): Promise<void> {
  if (world.stopped.aborted) throw new Error("The emulator has stopped, so the bot will never hear of this.");
  changed(world);
  await world.settle?.(updateIds);
}

function checkMayWrite({ world, user, room, topic, anonymous }: Seat): void {
  const cannot = (reason: string) => new Error(`${user.first_name} cannot write here: ${reason}.`);
  if (room.deleted) throw cannot("the chat or the account is deleted");
  if (room.chat.type === "private") {
    if (room.members.get(world.bot.id)?.status === "kicked") throw cannot("the bot is blocked. Call unblock() first");
    admitBot(world, room);
    return;
  }
  if (isAdmin(room, user) || user.id === ANONYMOUS_ADMIN.id) return;
  if (anonymous || room.chat.type === "channel") throw cannot("only an admin can write in the chat's name");
  const member = memberOf(world, room, user);
  if (!isPresent(member)) throw cannot("they are not a member. List them in `members`, or call join(group)");
  if (member.status === "restricted" && !member.can_send_messages) throw cannot("they are restricted");
  if (topic && room.topics.get(topic)?.closed) throw cannot("the topic is closed");
}

export const anonymousSeat = (world: World, room: Room): Seat => ({
  world,
  room,
  user: ANONYMOUS_ADMIN,
  anonymous: true,
});

/** In privacy mode, a bot that is no admin hears only what is meant for it. */
export function botHears({ world, room }: Seat, message: Message): boolean {
  const business = world.connections.get(room.businessConnectionId ?? "");
  if (!isPresent(room.members.get(world.bot.id)) || business?.connection.is_enabled === false) return false;
  if (!room.chat.type.endsWith("group") || world.me.can_read_all_group_messages || isAdmin(room, world.bot))
    return true;
  const command = message.entities?.find(({ type, offset }) => type === "bot_command" && offset === 0);
  const addressee = command && (message.text?.slice(0, command.length).split("@")[1] ?? world.me.username);
  return (
    addressee?.toLowerCase() === world.me.username.toLowerCase() ||
    [message.reply_to_message?.from?.id, message.via_bot?.id].includes(world.bot.id)
  );
}

/** The message whose `force_reply` has opened the user's reply bar. */
export const promptOf = ({ room, user }: Pick<Seat, "room" | "user">) =>
  room.messages.get(room.prompts.get(user.id) ?? 0);

/** Posts the user's message and queues its update, without waiting. */
export function write(seat: Seat, content: Partial<Message>, replyTo?: Message | null) {
  const { world, user, room, topic, anonymous } = seat;
  checkMayWrite(seat);
  const parent = replyTo === null ? undefined : replyTo ? current(seat, replyTo) : promptOf(seat);
  room.prompts.delete(user.id);
  const message = post(world, room, anonymous ? ANONYMOUS_ADMIN : user, {
    ...(anonymous && { sender_chat: room.chat }),
    ...placement(room, topic, parent),
    ...content,
  });
  return { message, updateIds: botHears(seat, message) ? enqueue(world, messageKind(room), message) : [] };
}

export async function say(seat: Seat, content: Partial<Message>, replyTo?: Message | null): Promise<Message> {
  const { message, updateIds } = write(seat, content, replyTo);
  await settle(seat.world, updateIds);
  return message;
}

export async function query(
  { world, user }: Seat,
  kind: QueryKind,
  fields: object,
  onAnswer: (answer: Fields) => void,
) {
  for (const [id, old] of world.queries) {
    if (!isExpired(world, old)) break;
    world.queries.delete(id);
  }
  const id = newId(world);
  world.queries.set(id, { kind, at: world.now(), onAnswer });
  await settle(world, enqueue(world, kind, { id, from: user, ...fields }));
}

/** Sends a query that the user cannot go on without, and gives the bot's answer. */
export async function ask<Answer>(seat: Seat, kind: QueryKind, fields: object): Promise<Answer> {
  const { world } = seat;
  if (!isAllowed(world, kind)) throw new Error(`The bot cannot answer: its allowed_updates leaves out "${kind}".`);
  const answered = new AbortController();
  await query(seat, kind, fields, (answer) => answered.abort(answer));
  if (!world.settle) await pause(world.answerTimeout, answered.signal, world.stopped);
  if (answered.signal.aborted) return answered.signal.reason;
  const method = `answer_${kind}`.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  throw new Error(`The bot did not answer the ${kind}. Check that it is running and that it calls ${method}.`);
}
