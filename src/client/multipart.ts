// Written here because FormData takes no stream of unknown length, and escapes names otherwise than Telegram reads them.
import { randomUUID } from "node:crypto";
import type { Encoded } from "./encode.js";
import type { Exchange } from "./exchange.js";
import { contentOf, sizeOf } from "./upload-content.js";

const CRLF = Buffer.from("\r\n");

/** The headers and body of one try. `opened` is shared by all the tries of a call. */
export async function multipart(
  { json, files }: Encoded,
  opened: WeakSet<object>,
): Promise<Pick<Exchange, "headers" | "body">> {
  const boundary = `tg-ring-${randomUUID()}`;
  const partHead = (name: string, rest = "") =>
    `--${boundary}\r\nContent-Disposition: form-data; name="${quote(name)}"${rest}\r\n\r\n`;

  const fields = Object.entries(JSON.parse(json))
    .filter(([name]) => !files.some(([part]) => part === name))
    .map(([name, value]) => `${partHead(name)}${typeof value === "string" ? value : JSON.stringify(value)}\r\n`);
  const start = Buffer.from(fields.join(""));
  const parts = await Promise.all(
    files.map(async ([name, upload]) => ({
      head: Buffer.from(partHead(name, `; filename="${quote(upload.name)}"\r\nContent-Type: application/octet-stream`)),
      size: await sizeOf(upload),
      upload,
    })),
  );
  const end = Buffer.from(`--${boundary}--\r\n`);

  const headers: Exchange["headers"] = { "content-type": `multipart/form-data; boundary=${boundary}` };
  if (parts.every(({ size }) => size !== undefined)) {
    const partBytes = parts.reduce((sum, { head, size = 0 }) => sum + head.length + size + CRLF.length, 0);
    headers["content-length"] = `${start.length + partBytes + end.length}`;
  }

  async function* body(signal: AbortSignal) {
    yield start;
    for (const { head, size, upload } of parts) {
      yield head;
      yield* contentOf(upload, { size, signal, opened });
      yield CRLF;
    }
    yield end;
  }

  return { headers, body };
}

// Telegram reads raw UTF-8 between the quotes, and percent-decodes it.
function quote(name: string): string {
  return name.replace(/[%"\\\p{Cc}]/gu, encodeURIComponent);
}
