import { basename, resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { fileURLToPath } from "node:url";
import { Upload, type UploadSource } from "../upload.js";

/** Where a file comes from. `name` is what the chat shows. */
export type UploadInput =
  | { path: string | URL; name?: string }
  | { data: Uint8Array | ArrayBuffer | string; name: string }
  | { url: string | URL; name?: string }
  | { open: () => AsyncIterable<Uint8Array> | Promise<AsyncIterable<Uint8Array>>; name: string };

const SOURCES = ["path", "data", "url", "open"] as const;

/** Goes wherever Telegram takes a file. Nothing is read until the call is sent, and each try reads afresh. */
export function upload(input: UploadInput): Upload {
  const fields: Partial<Record<(typeof SOURCES)[number] | "name", unknown>> = Object(input);
  const given = SOURCES.filter((key) => fields[key] !== undefined);
  if (given.length !== 1) {
    throw new Error(
      `upload needs exactly one of path, data, url and open, but got ${given.join(" and ") || "none"}. ` +
        'For example: upload({ path: "cat.jpg" }).',
    );
  }
  const [source, defaultName] = readSource(fields);
  const name = fields.name ?? defaultName;
  if (typeof name !== "string" || name === "") refuse("name", 'a file name of 1 character or more, such as "cat.jpg"');
  return new Upload(source, name);
}

function readSource({ path, data, url, open }: Record<string, unknown>): [UploadSource, string?] {
  if (path instanceof URL && path.protocol === "file:") return readSource({ path: fileURLToPath(path) });
  if (path !== undefined) {
    if (typeof path !== "string" || path === "" || path.includes("\0")) refuse("path", "the path of a file");
    // Absolute, because the call may be sent after a restart in another directory.
    return [{ path: resolve(path) }, basename(path)];
  }
  if (url !== undefined) {
    const parsed = URL.canParse(String(url)) ? new URL(String(url)) : undefined;
    if (!parsed || !/^https?:$/.test(parsed.protocol)) refuse("url", "an http or https URL");
    if (parsed.username || parsed.password) refuse("url", "free of a user and password: use `open` to log in");
    return [{ url: parsed.href }, percentDecode(basename(parsed.pathname)) || "file"];
  }
  if (open !== undefined) {
    if (typeof open !== "function") refuse("open", "a function that opens a new stream each time it is called");
    return [{ open } as UploadSource];
  }
  if (typeof data === "string") return [{ data: Buffer.from(data) }];
  if (data instanceof ArrayBuffer) return [{ data: Buffer.from(data) }];
  return data instanceof Uint8Array ? [{ data }] : refuse("data", "a Uint8Array, a Buffer, an ArrayBuffer or a string");
}

function refuse(field: string, expected: string): never {
  throw new Error(`upload's \`${field}\` must be ${expected}.`);
}
