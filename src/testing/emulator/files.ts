import { extname } from "node:path";
import type { Message } from "@grammyjs/types";
import { isInProportion } from "./limits/rules.js";
import { compact, type Params } from "./params.js";
import { badRequest, Refusal } from "./refusal.js";
import type { FileKind, StoredFile, World } from "./world.js";

export const FILE_KINDS: FileKind[] = [
  "photo",
  "animation",
  "document",
  "audio",
  "video",
  "voice",
  "video_note",
  "sticker",
];

const MIME_TYPES = new Map(
  Object.entries({
    ".txt": "text/plain",
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".pdf": "application/pdf",
    ".zip": "application/zip",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".mp3": "audio/mpeg",
    ".ogg": "audio/ogg",
    ".mp4": "video/mp4",
  }),
);

export const takesCaption = (kind: FileKind) => kind !== "sticker" && kind !== "video_note";

export const fileKindOf = (message: Message) => FILE_KINDS.find((kind) => message[kind]);

export function storeFile(world: World, file: Pick<StoredFile, "kind" | "name" | "bytes" | "url" | "mimeType">) {
  const number = world.files.size + 1;
  const extension = file.kind === "photo" ? ".jpg" : (/^\.\w+$/.exec(extname(file.name))?.[0] ?? "");
  const stored: StoredFile = {
    ...file,
    mimeType: file.mimeType ?? MIME_TYPES.get(extension.toLowerCase()) ?? "application/octet-stream",
    file_id: Buffer.from(`${file.kind} ${number} of ${world.bot.id}`).toString("base64url"),
    file_unique_id: `AQAD${number}`,
    path: `${file.kind}s/file_${number}${extension}`,
  };
  world.files.set(stored.file_id, stored);
  return stored;
}

/** The lengths of a PNG's or a JPEG's sides, from its header. */
function sidesOf(image: Buffer): [number, number] | undefined {
  if (image.length >= 24 && image.toString("latin1", 12, 16) === "IHDR") {
    return [image.readUInt32BE(16), image.readUInt32BE(20)];
  }
  if (image[0] !== 0xff || image[1] !== 0xd8) return undefined;
  // A JPEG is a row of segments, each a marker and a length. C0 to C2 are the usual markers of a frame.
  for (let at = 2; at + 9 <= image.length && image[at] === 0xff; at += 2 + image.readUInt16BE(at + 2)) {
    if ([0xc0, 0xc1, 0xc2].includes(image.readUInt8(at + 1)))
      return [image.readUInt16BE(at + 7), image.readUInt16BE(at + 5)];
  }
  return undefined;
}

/** The file in parameter `name`: an upload, a file id, or a URL, which is never fetched. */
export function readFile(world: World, params: Params, kind: FileKind, name: string = kind): StoredFile {
  const value = params.string(name);
  const isAttached = value.startsWith("attach://");
  const upload = params.files.get(name) ?? (isAttached ? params.files.get(value.slice("attach://".length)) : undefined);
  if (upload) {
    const { filename, bytes } = upload;
    if (bytes.length === 0) throw badRequest("file must be non-empty");
    if (bytes.length > 50 * 2 ** 20) throw new Refusal(413, "Request Entity Too Large");
    if (kind === "photo" && bytes.length > 10 * 2 ** 20) {
      throw badRequest(`file of size ${bytes.length} bytes is too big for a photo; the maximum size is 10485760 bytes`);
    }
    const sides = kind === "photo" && sidesOf(Buffer.from(bytes));
    if (sides && !isInProportion(...sides)) throw badRequest("PHOTO_INVALID_DIMENSIONS");
    return storeFile(world, { kind, name: filename, bytes });
  }
  if (!value || isAttached) throw badRequest(`there is no ${kind.replace("_", " ")} in the request`);
  if (/^https?:\/\//i.test(value) && URL.canParse(value)) {
    const filename = new URL(value).pathname.split("/").at(-1) || "file";
    return storeFile(world, { kind, name: filename, bytes: new Uint8Array(), url: value });
  }
  const known = world.files.get(value);
  if (!known) throw badRequest("wrong file identifier/HTTP URL specified");
  if ((known.kind === "photo") !== (kind === "photo")) {
    const title = (word: string) => word.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());
    throw badRequest(`can't use file of type ${title(known.kind)} as ${title(kind)}`);
  }
  return known;
}

/** The part of a message that describes a file. Media are not decoded, so sizes and durations are nominal. */
export function fileContent(kind: FileKind, file: StoredFile): Partial<Message> {
  const ids = compact({
    file_id: file.file_id,
    file_unique_id: file.file_unique_id,
    file_size: file.bytes.length || undefined,
  });
  const named = { ...ids, file_name: file.name, mime_type: file.mimeType };
  const frame = { width: 800, height: 600 };
  const duration = 1;
  const contents: Record<FileKind, Partial<Message>> = {
    photo: { photo: [{ ...ids, ...frame }] },
    document: { document: named },
    audio: { audio: { ...named, duration } },
    video: { video: { ...named, ...frame, duration } },
    animation: { animation: { ...named, ...frame, duration }, document: named },
    voice: { voice: { ...ids, mime_type: "audio/ogg", duration } },
    video_note: { video_note: { ...ids, length: 240, duration } },
    sticker: { sticker: { ...ids, type: "regular", width: 512, height: 512, is_animated: false, is_video: false } },
  };
  return contents[kind];
}
