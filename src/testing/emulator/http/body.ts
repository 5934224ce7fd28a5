import type { IncomingMessage } from "node:http";
import { unzipSync } from "node:zlib";
import { isFields, Params, parseJson, type Uploaded } from "../params.js";
import { Refusal } from "../refusal.js";
import { parseMultipart } from "./multipart.js";

const MAX_FIELD_BYTES = 2 ** 20;
const MAX_FILES = 50;
const MAX_BODY_BYTES = 512 * 2 ** 20;

/** A request so broken that Telegram answers with a bare status and closes the connection. */
export class Unreadable extends Error {
  constructor(readonly status: number) {
    super(`Unreadable request (${status})`);
  }
}

async function readBytes(message: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of message.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal(413, "Request Entity Too Large");
    chunks.push(chunk);
  }
  const encoding = message.headers["content-encoding"];
  if (!encoding) return Buffer.concat(chunks);
  if (encoding !== "gzip" && encoding !== "deflate") throw new Unreadable(415);
  try {
    return unzipSync(Buffer.concat(chunks), { maxOutputLength: MAX_BODY_BYTES });
  } catch {
    throw new Unreadable(400);
  }
}

/** Malformed JSON is no error to Telegram: it keeps the pairs that came before the fault. */
function jsonPairs(text: string): [string, unknown][] {
  const whole = parseJson(text);
  if (whole !== undefined) return isFields(whole) ? Object.entries(whole) : [];
  const pairs: [string, unknown][] = [];
  let start = text.indexOf("{") + 1;
  let depth = 0;
  for (const { 0: token, index } of `${text},`.matchAll(/"(?:\\.|[^"\\])*"?|[{}[\],]/g)) {
    if (token === "{" || token === "[") depth++;
    else if (depth === 1 && (token === "," || token === "}")) {
      const pair = parseJson(`{${text.slice(start, index)}}`);
      if (!isFields(pair)) break;
      pairs.push(...Object.entries(pair));
      start = index + 1;
    } else if (token === "}" || token === "]") depth--;
  }
  return pairs;
}

/** Reads the parameters of a request, or of a webhook's response. The first of each name wins. */
export async function readParams(message: IncomingMessage, query = ""): Promise<Params> {
  const body = await readBytes(message);
  const type = message.headers["content-type"] ?? "";
  const pairs: [string, unknown][] = [...new URLSearchParams(query)];
  const files = new Map<string, Uploaded>();

  if (/multipart\/form-data/i.test(type)) {
    const parts = parseMultipart(body, type);
    if (!parts) throw new Unreadable(400);
    const fields = parts.filter((part) => part.filename === undefined);
    const fieldBytes = fields.reduce((sum, part) => sum + part.bytes.length, 0);
    if (fieldBytes > MAX_FIELD_BYTES || parts.length - fields.length > MAX_FILES) throw new Unreadable(413);
    for (const { name, filename, bytes } of parts) {
      if (filename === undefined) pairs.push([name, bytes.toString()]);
      else if (!files.has(name)) files.set(name, { filename, bytes });
    }
  } else if (body.length > MAX_FIELD_BYTES) throw new Unreadable(413);
  else if (/application\/json/i.test(type)) pairs.push(...jsonPairs(body.toString()));
  else if (/application\/x-www-form-urlencoded/i.test(type)) pairs.push(...new URLSearchParams(body.toString()));

  const values = new Map<string, unknown>();
  for (const [name, value] of pairs) if (!values.has(name)) values.set(name, value);
  return new Params(values, files);
}
