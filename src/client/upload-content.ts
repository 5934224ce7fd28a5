import { createReadStream } from "node:fs";
import { access, constants, stat } from "node:fs/promises";
import { addAbortSignal, Readable } from "node:stream";
import type { Upload, UploadSource } from "../upload.js";

/** Progress is seen a piece at a time, so no piece may be large. */
const PIECE_BYTES = 64 * 1024;

/** The size, where it can be known beforehand. Throws for a file that cannot be read, before anything is sent. */
export async function sizeOf(upload: Upload): Promise<number | undefined> {
  const { source } = upload;
  if ("data" in source) return source.data.byteLength;
  if (!("path" in source)) return undefined;
  try {
    await access(source.path, constants.R_OK);
    const stats = await stat(source.path);
    if (!stats.isFile()) throw new Error(`"${source.path}" is not a regular file`);
    return stats.size;
  } catch (error) {
    throw unreadable(upload, error);
  }
}

/** `opened` holds the streams that earlier tries have used up. */
export async function* contentOf(
  upload: Upload,
  { size, signal, opened }: { size: number | undefined; signal: AbortSignal; opened: WeakSet<object> },
): AsyncGenerator<Uint8Array> {
  try {
    const stream = await open(upload.source, signal);
    if (opened.has(stream) || (stream instanceof Readable && stream.readableEnded)) {
      throw new Error("`open` returned a stream that was already read. Open a new one each time");
    }
    opened.add(stream);
    if (stream instanceof Readable) addAbortSignal(signal, stream);
    let total = 0;
    for await (const chunk of stream) {
      const bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
      if (!(bytes instanceof Uint8Array)) throw new Error("its stream must give bytes");
      total += bytes.byteLength;
      if (size !== undefined && total > size) break;
      for (let at = 0; at < bytes.byteLength; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
    }
    if (size !== undefined && total !== size) throw new Error("it changed size while it was being sent");
  } catch (error) {
    throw unreadable(upload, error);
  }
}

async function open(source: UploadSource, signal: AbortSignal): Promise<AsyncIterable<unknown> | Iterable<unknown>> {
  if ("data" in source) return [source.data];
  if ("path" in source) return createReadStream(source.path);
  if ("open" in source) {
    const stream = await source.open();
    if (!(Symbol.asyncIterator in Object(stream))) throw new Error("`open` must return a stream or an async iterable");
    return stream;
  }
  const response = await fetch(source.url, { signal });
  // The rest of a URL often holds a secret.
  if (!response.ok) throw new Error(`${new URL(source.url).origin} answered ${response.status}`);
  return response.body ?? [];
}

function unreadable({ name }: Upload, error: unknown): Error {
  const why = error instanceof Error ? error.message : String(error);
  // fetch says only "fetch failed", and keeps the reason in the cause.
  const detail = error instanceof Error && error.cause instanceof Error ? ` (${error.cause.message})` : "";
  return new Error(`Cannot upload "${name}": ${why.replace(/\.$/, "")}${detail}.`, { cause: error });
}
