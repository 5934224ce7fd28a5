import type { Op, Params, Update } from "../api.js";
import { Upload } from "../upload.js";
import { call, destination, type Extra, publicDestination } from "./call.js";
import { checkBytes, checkInteger, checkList, checkOneOf, refuse } from "./check.js";
import { type Captioned, type Text, withCaption } from "./text.js";

/** A `file_id`, a URL for Telegram to fetch, or an `upload`. */
type File = string | Upload;

export function checkFile(field: string, file: File): File {
  if (file instanceof Upload) return file;
  // No file_id or URL begins as a path does.
  if (typeof file === "string" && /^[^\s./~]/.test(file)) return file;
  return refuse(field, "a file_id, a URL, or upload({ path }) or upload({ data, name })", file);
}

type FileMethod = `send${"Photo" | "Video" | "Animation" | "Audio" | "Document" | "Voice" | "VideoNote" | "Sticker"}`;
type FileExtra<M extends FileMethod, Field extends string> = "caption" extends keyof Params<M>
  ? Captioned<Extra<M, Field>>
  : Extra<M, Field>;

function fileBuilder<M extends FileMethod, Field extends keyof Params<M> & string>(method: M, field: Field) {
  const builder = method.replace("send", "reply");
  return (update: Update, file: File, extra?: FileExtra<M, Field>): Op<M> => {
    const given = extra as Captioned<Extra<"sendPhoto">> | undefined;
    const params = { ...destination(builder, update, given), [field]: checkFile(`${builder}: ${field}`, file) };
    return call(method, params, withCaption(`${builder}: `, given));
  };
}

export const replyPhoto = fileBuilder("sendPhoto", "photo");
export const replyVideo = fileBuilder("sendVideo", "video");
export const replyAnimation = fileBuilder("sendAnimation", "animation");
export const replyAudio = fileBuilder("sendAudio", "audio");
export const replyDocument = fileBuilder("sendDocument", "document");
export const replyVoice = fileBuilder("sendVoice", "voice");
export const replyVideoNote = fileBuilder("sendVideoNote", "video_note");
export const replySticker = fileBuilder("sendSticker", "sticker");

/** A still `photo` that plays `video` when it is held. */
export function replyLivePhoto(
  update: Update,
  photo: File,
  video: File,
  extra?: Captioned<Extra<"sendLivePhoto", "photo" | "live_photo">>,
): Op<"sendLivePhoto"> {
  const files = {
    photo: checkFile("replyLivePhoto: photo", photo),
    live_photo: checkFile("replyLivePhoto: video", video),
  };
  const params = { ...destination("replyLivePhoto", update, extra), ...files };
  return call("sendLivePhoto", params, withCaption("replyLivePhoto: ", extra));
}

export function checkMedia(field: string, item: { type: string; media: File; caption?: Text }, types: string[]) {
  checkOneOf(`${field}.type`, item?.type, types);
  checkFile(`${field}.media`, item.media);
  return withCaption(`${field}.`, item);
}

/** Two to ten files as one album. Photos and videos mix; audio and documents keep to their own kind. */
export function replyAlbum(
  update: Update,
  items: readonly Captioned<Params<"sendMediaGroup">["media"][number]>[],
  extra?: Extra<"sendMediaGroup", "media">,
): Op<"sendMediaGroup"> {
  checkList("replyAlbum: media", items, 2, 10);
  const first = items[0]?.type;
  const types = first === "audio" || first === "document" ? [first] : ["photo", "video", "live_photo"];
  const media = items.map((item, index) => checkMedia(`replyAlbum: media[${index}]`, item, types));
  if (Object(extra).reply_markup) {
    throw new TypeError("replyAlbum: an album cannot have a reply_markup. Send the keyboard in a message after it.");
  }
  return call("sendMediaGroup", { ...publicDestination("replyAlbum", update, extra), media }, extra);
}

/** Photos and videos that stay blurred until `stars` are paid. */
export function replyPaidMedia(
  update: Update,
  stars: number,
  items: Readonly<Params<"sendPaidMedia">["media"]>,
  extra?: Captioned<Extra<"sendPaidMedia", "media" | "star_count">>,
): Op<"sendPaidMedia"> {
  checkList("replyPaidMedia: media", items, 1, 10);
  const media = items.map((item, i) =>
    checkMedia(`replyPaidMedia: media[${i}]`, item, ["photo", "video", "live_photo"]),
  );
  if (extra?.payload) checkBytes("replyPaidMedia: payload", extra.payload, 0, 128);
  const star_count = checkInteger("replyPaidMedia: stars", stars, 1, 25_000);
  const params = { ...publicDestination("replyPaidMedia", update, extra), star_count, media };
  return call("sendPaidMedia", params, withCaption("replyPaidMedia: ", extra));
}
