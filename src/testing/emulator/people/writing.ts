// What a user does with messages.
import type { Contact, Message, MessageEntity, ReactionTypeEmoji, User } from "@grammyjs/types";
import { FILE_KINDS, fileContent, fileKindOf, storeFile, takesCaption } from "../files.js";
import { cleanFilename } from "../http/multipart.js";
import { isAdmin } from "../members.js";
import { setReactions } from "../methods/chats.js";
import { albumFault } from "../methods/media.js";
import { enqueue } from "../queue.js";
import { messageKind, revise } from "../rooms.js";
import { readEntities } from "../text/entities.js";
import { asCaption, asText, codePoints, finish, MAX_CAPTION, MAX_TEXT } from "../text/format.js";
import { type FileKind, newId, unixTime, type World } from "../world.js";
import { checkArgument, checkOptions } from "./checks.js";
import { botHears, current, type Seat, settle, write } from "./seat.js";
import type { AlbumItem, FileOptions, ReplyOptions } from "./types.js";

function typed(world: World, text: string, entities: MessageEntity[], limit: number) {
  if (typeof text !== "string") throw new Error(`A user writes a string, not ${typeof text}.`);
  if (codePoints(text) > limit) throw new Error(`A user can write at most ${limit} characters here. Split the text.`);
  return finish(world, { text, entities: readEntities(text, entities) });
}

export function textOf(world: World, text: string, entities: MessageEntity[] = []): Partial<Message> {
  const formatted = typed(world, text, entities, MAX_TEXT);
  if (!formatted.text) throw new Error("A user cannot send an empty message. Give it some visible text.");
  return asText(formatted);
}

export function fileOf(world: World, kind: FileKind, data: Uint8Array | string, options: FileOptions = {}) {
  checkArgument(FILE_KINDS.includes(kind), `one of ${FILE_KINDS.join(", ")}`, 'sendFile("voice", data)');
  const isContent = typeof data === "string" || data instanceof Uint8Array;
  checkArgument(isContent, "the file's content, as bytes or a string", 'sendDocument("text", { filename: "a.txt" })');
  const { filename = "file", mime_type: mimeType, caption = "", entities = [] } = options;
  const file = storeFile(world, { kind, name: cleanFilename(filename), bytes: Buffer.from(data), mimeType });
  return {
    ...fileContent(kind, file),
    ...(takesCaption(kind) && asCaption(typed(world, caption, entities, MAX_CAPTION))),
  };
}

export const ownContact = ({ id, first_name }: User): Contact => ({
  phone_number: "+15555550100",
  first_name,
  user_id: id,
});

export async function sendAlbum(seat: Seat, items: AlbumItem[], options?: ReplyOptions): Promise<Message[]> {
  checkOptions("sendAlbum", options);
  const areItems = Array.isArray(items) && items.every((item) => item?.data !== undefined);
  checkArgument(areItems, "a list of items", "sendAlbum([{ data }, { data, caption }])");
  for (const item of items) checkOptions("An album's item", item);
  const contents = items.map((item) => fileOf(seat.world, item.kind ?? "photo", item.data, item));
  const fault = albumFault(contents);
  if (fault) throw new Error(`Telegram would not send this album: ${fault}.`);
  const media_group_id = items.length > 1 ? newId(seat.world) : undefined;
  const written = contents.map((content) => write(seat, { ...content, media_group_id }, options?.replyTo));
  await settle(
    seat.world,
    written.flatMap(({ updateIds }) => updateIds),
  );
  return written.map(({ message }) => message);
}

const isAuthor = ({ room, user }: Seat, message: Message) =>
  message.sender_chat ? isAdmin(room, user) : message.from?.id === user.id;

export async function edit(seat: Seat, original: Message, text: string): Promise<Message> {
  const { world, room, user } = seat;
  const message = current(seat, original);
  if (!isAuthor(seat, message)) throw new Error(`${user.first_name} can edit only their own messages.`);
  if (!message.text && !fileKindOf(message)) throw new Error("This message has no text or caption to edit.");
  const changes = message.text ? textOf(world, text) : asCaption(typed(world, text, [], MAX_CAPTION));
  const edited = revise(room, message, { ...changes, edit_date: unixTime(world) });
  await settle(world, botHears(seat, edited) ? enqueue(world, `edited_${messageKind(room)}`, edited) : []);
  return edited;
}

export async function deleteMessage(seat: Seat, original: Message): Promise<void> {
  const { world, room, user } = seat;
  const message = current(seat, original);
  if (room.chat.type !== "private" && !isAuthor(seat, message) && !isAdmin(room, user)) {
    throw new Error(`${user.first_name} is no admin, and so can delete only their own messages.`);
  }
  room.messages.delete(message.message_id);
  const news = {
    business_connection_id: room.businessConnectionId,
    chat: room.chat,
    message_ids: [message.message_id],
  };
  await settle(world, room.businessConnectionId ? enqueue(world, "deleted_business_messages", news) : []);
}

export async function react(seat: Seat, message: Message, emoji?: ReactionTypeEmoji["emoji"]): Promise<void> {
  const { world, room, user } = seat;
  const about = { chat: room.chat, message_id: current(seat, message).message_id, date: unixTime(world) };
  const new_reaction: ReactionTypeEmoji[] = emoji ? [{ type: "emoji", emoji }] : [];
  const old_reaction = setReactions(room, about.message_id, user.id, new_reaction);
  if (room.chat.type !== "private" && !isAdmin(room, world.bot)) return settle(world, []);
  if (room.chat.type !== "channel") {
    const actor = seat.anonymous ? { actor_chat: room.chat } : { user };
    return settle(world, enqueue(world, "message_reaction", { ...about, ...actor, old_reaction, new_reaction }));
  }
  const all = [...(room.reactions.get(about.message_id)?.values() ?? [])].flat().map((type) => JSON.stringify(type));
  const reactions = [...new Set(all)].map((type) => ({
    type: JSON.parse(type),
    total_count: all.filter((other) => other === type).length,
  }));
  return settle(world, enqueue(world, "message_reaction_count", { ...about, reactions }));
}

export async function vote(seat: Seat, original: Message, texts: string[]): Promise<void> {
  const { world, room, user } = seat;
  const message = current(seat, original);
  const before = message.poll;
  if (!before || before.is_closed) throw new Error("This message holds no open poll.");
  const offered = before.options.map(({ text }) => text);
  const option_ids = texts.map((text) => offered.indexOf(text));
  if (option_ids.includes(-1) || (texts.length > 1 && !before.allows_multiple_answers)) {
    throw new Error(`Choose ${before.allows_multiple_answers ? "from" : "one of"} ${JSON.stringify(offered)}.`);
  }
  const votes = world.votes.get(before.id) ?? new Map<number, number[]>();
  world.votes.set(before.id, votes.set(user.id, option_ids));
  const ballots = [...votes.values()].filter((ids) => ids.length > 0);
  const options = before.options.map((option, id) => ({
    ...option,
    voter_count: ballots.filter((ids) => ids.includes(id)).length,
  }));
  const poll = { ...before, options, total_voter_count: ballots.length };
  revise(room, message, { poll });
  const answer = { poll_id: poll.id, user, option_ids, option_persistent_ids: option_ids.map(String) };
  await settle(world, [
    ...(poll.is_anonymous ? [] : enqueue(world, "poll_answer", answer)),
    ...enqueue(world, "poll", poll),
  ]);
}
