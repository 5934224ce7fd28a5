import type { Message } from "@grammyjs/types";
import { FILE_KINDS, fileContent, readFile, takesCaption } from "../files.js";
import { sender, sending } from "../outgoing.js";
import { asParams, nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { readCaption } from "../text/format.js";
import { type FileKind, type Methods, newId, type World } from "../world.js";

function readMedia(world: World, params: Params, kind: FileKind, name?: string): Partial<Message> {
  return {
    ...fileContent(kind, readFile(world, params, kind, name)),
    ...(takesCaption(kind) && readCaption(world, params)),
    has_media_spoiler: params.boolean("has_spoiler") || undefined,
  };
}

/** One `InputMedia`, of an album or an edit. */
export function readInputMedia(world: World, value: unknown, { files }: Params): Partial<Message> {
  const item = nested(value, "InputMedia");
  const type = item.required("type", "String");
  const kind = FILE_KINDS.find((known) => known === type && takesCaption(known) && known !== "voice");
  if (!kind) throw item.fail(`type "${type}" is unsupported`);
  const media = item.required("media", "String");
  if (media.startsWith("attach://") && !files.has(media.slice("attach://".length))) throw item.fail("media not found");
  return readMedia(world, asParams(item, files), kind, "media");
}

/** Why these cannot be one album, if they cannot. */
export function albumFault(items: Partial<Message>[]): string | undefined {
  if (items.length === 0) return "there are no messages to send";
  if (items.length > 10) return "too many messages to send as an album";
  if (items.some((item) => item.animation))
    return `can't parse InputMedia: type "animation" can't be used in sendMediaGroup`;
  const mixed = (["audio", "document"] as const).find(
    (kind) => items.some((item) => item[kind]) && !items.every((item) => item[kind]),
  );
  return mixed && `${mixed} can't be mixed with other media types`;
}

const sendingFile = (kind: FileKind) => sending((world, params) => readMedia(world, params, kind));

export const mediaMethods: Methods = {
  sendPhoto: sendingFile("photo"),
  sendDocument: sendingFile("document"),
  sendAudio: sendingFile("audio"),
  sendVideo: sendingFile("video"),
  sendAnimation: sendingFile("animation"),
  sendVoice: sendingFile("voice"),
  sendVideoNote: sendingFile("video_note"),
  sendSticker: sendingFile("sticker"),

  sendMediaGroup(world, params) {
    params.required("media");
    const items = params.list("media").map((item) => readInputMedia(world, item, params));
    const fault = albumFault(items);
    if (fault) throw badRequest(fault);
    const send = sender(world, params);
    const media_group_id = items.length > 1 ? newId(world) : undefined;
    return items.map((item) => send({ ...item, media_group_id, reply_markup: undefined }));
  },

  getFile(world, params) {
    if (!params.string("file_id")) throw badRequest("file_id not specified");
    const file = world.files.get(params.string("file_id"));
    if (!file) throw badRequest("invalid file_id");
    const { file_id, file_unique_id, bytes, path } = file;
    if (bytes.length > 20 * 2 ** 20) throw badRequest("file is too big");
    return { file_id, file_unique_id, file_size: bytes.length, file_path: path };
  },
};
