// Written here because Telegram reads part names and file names in a way of its own.
import { unescape as percentDecode } from "node:querystring";

export interface Part {
  name: string;
  filename?: string;
  bytes: Buffer;
}

const ATTRIBUTE = /;\s*([\w*]+)=(?:"((?:\\.|[^"\\])*)"|([^;\s]*))/g;

function attributes(header: string): Map<string, string> {
  return new Map(
    [...header.matchAll(ATTRIBUTE)].map(([, key = "", quoted, bare = ""]) => [
      key.toLowerCase(),
      quoted?.replace(/\\(.)/g, "$1") ?? bare,
    ]),
  );
}

/** What Telegram makes of an uploaded file's name. */
export function cleanFilename(path: string): string {
  const name = path.split(/[/\\]/).at(-1) ?? "";
  const dot = name.lastIndexOf(".");
  const clean = (part: string, length: number) =>
    [
      ...part
        .replace(/\p{M}/gu, "")
        .replace(/[<>:"|?*&`']|[^ -~\p{L}\p{N}]/gu, " ")
        .replace(/^[. ]+/, ""),
    ]
      .slice(0, length)
      .join("")
      .replace(/[. ]+$/, "");
  const parts = dot > 0 ? [clean(name.slice(0, dot), 64), clean(name.slice(dot + 1), 16)] : [clean(name, 64)];
  return parts.filter(Boolean).join(".") || "file";
}

/** Gives nothing when the body is broken. */
export function parseMultipart(body: Buffer, contentType: string): Part[] | undefined {
  const boundary = attributes(contentType).get("boundary");
  const first = boundary ? body.indexOf(`--${boundary}`) : -1;
  if (first < 0) return undefined;
  const delimiter = `\r\n--${boundary}`;
  const parts: Part[] = [];
  let at = first + delimiter.length - 2;
  while (body.toString("latin1", at, at + 2) !== "--") {
    const headersEnd = body.indexOf("\r\n\r\n", at);
    const end = headersEnd < 0 ? -1 : body.indexOf(delimiter, headersEnd + 4);
    if (end < 0) return undefined;
    const disposition = attributes(/^content-disposition:.*$/im.exec(body.toString("utf8", at, headersEnd))?.[0] ?? "");
    const name = disposition.get("name");
    const filename = disposition.get("filename");
    if (name === undefined) return undefined;
    parts.push({
      name: percentDecode(name),
      filename: filename === undefined ? undefined : cleanFilename(percentDecode(filename)),
      bytes: body.subarray(headersEnd + 4, end),
    });
    at = end + delimiter.length;
  }
  return parts;
}
