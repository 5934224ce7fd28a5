import type { Message, MessageOrigin } from "@grammyjs/types";
import { FILE_KINDS, fileKindOf } from "../files.js";
import { sender } from "../outgoing.js";
import { compact, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { findMessage, readableRoom } from "../rooms.js";
import { readCaption } from "../text/format.js";
import { type Method, type Methods, newId, type World } from "../world.js";

const CONTENT = [...FILE_KINDS, "text", "contact", "location", "venue", "dice", "poll", "invoice"];
const DECORATION = ["entities", "caption", "caption_entities", "has_media_spoiler", "link_preview_options"];

const isService = (message: Message) => !CONTENT.some((field) => field in message);

const contentOf = (message: Message): Partial<Message> =>
  Object.fromEntries(
    Object.entries(message).filter(([field]) => CONTENT.includes(field) || DECORATION.includes(field)),
  );

function originOf({ forward_origin, date, chat, message_id, from, sender_chat }: Message): MessageOrigin {
  if (forward_origin) return forward_origin;
  if (from && !sender_chat) return { type: "user", date, sender_user: from };
  if (chat.type === "channel") return { type: "channel", date, chat, message_id };
  return { type: "chat", date, sender_chat: sender_chat ?? chat };
}

/** The content to send on, or nothing if the message cannot be. */
type Relay = (message: Message, params: Params) => Partial<Message> | undefined;

export function forwarded(message: Message): Partial<Message> | undefined {
  if (isService(message) || message.has_protected_content) return undefined;
  return { ...contentOf(message), forward_origin: originOf(message) };
}

const copied: Relay = (message, params) => {
  if (isService(message) || message.invoice) return undefined;
  const bare = params.boolean("remove_caption") && { caption: undefined, caption_entities: undefined };
  return compact({ ...contentOf(message), ...bare });
};

export function readMessageIds(params: Params): number[] {
  const ids = params.list("message_ids", "message identifiers").map(Number);
  if (ids.length === 0) throw badRequest("message identifiers are not specified");
  if (ids.length > 100) throw badRequest("too many message identifiers specified");
  if (!ids.every((id) => id > 0)) throw badRequest("invalid message identifier specified");
  return ids;
}

const readSource = (world: World, params: Params, purpose: string) =>
  findMessage(readableRoom(world, params, "from_chat_id"), params.integer("message_id"), purpose);

const relayingMany =
  (relay: Relay): Method =>
  (world, params) => {
    const source = readableRoom(world, params, "from_chat_id");
    const ids = readMessageIds(params);
    if (ids.some((id, index) => id <= (ids[index - 1] ?? 0))) {
      throw badRequest("message identifiers must be in a strictly increasing order");
    }
    const send = sender(world, params);
    const albums = new Map<string, string>();
    const sent = ids.flatMap((id) => {
      const message = source.messages.get(id);
      const content = message && relay(message, params);
      if (!content) return [];
      const album = message.media_group_id;
      if (album && !albums.has(album)) albums.set(album, newId(world));
      return { message_id: send({ ...content, media_group_id: album && albums.get(album) }).message_id };
    });
    if (sent.length === 0) throw badRequest("there are no messages to forward");
    return sent;
  };

export const forwardMethods: Methods = {
  forwardMessages: relayingMany(forwarded),
  copyMessages: relayingMany(copied),

  forwardMessage(world, params) {
    const content = forwarded(readSource(world, params, "forward"));
    if (!content) throw badRequest("the message can't be forwarded");
    return sender(world, params)(content);
  },

  copyMessage(world, params) {
    const message = readSource(world, params, "copy");
    const content = copied(message, params);
    if (!content) throw badRequest("the message can't be copied");
    const caption = params.values.has("caption") && fileKindOf(message) && readCaption(world, params);
    return { message_id: sender(world, params)({ ...content, ...caption }).message_id };
  },
};
