// The page's own files, and those sent in the chats.
import { readdirSync, readFileSync } from "node:fs";
import type { OutgoingHttpHeaders } from "node:http";
import { extname } from "node:path";
import type { StoredFile } from "../../emulator/world.js";

export interface Content {
  headers: OutgoingHttpHeaders;
  body: Uint8Array | string;
}

const PAGE_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};

/** By URL path, so that no path from a request reaches the disk. */
export function readPage(): Map<string, Content> {
  const folder = new URL("../page/", import.meta.url);
  const contentOf = (name: string): Content => ({
    headers: { "content-type": `${PAGE_TYPES[extname(name)]}; charset=utf-8` },
    body: readFileSync(new URL(name, folder)),
  });
  return new Map(readdirSync(folder).map((name) => [name === "index.html" ? "/" : `/${name}`, contentOf(name)]));
}

/** Only pictures and sound keep their type. HTML or SVG would run as part of the page. */
export function chatFile({ mimeType = "", bytes }: StoredFile): Content {
  const isInert = /^(image\/(png|jpeg|gif|webp)|(audio|video)\/\w+)$/.test(mimeType);
  const headers = {
    "content-type": isInert ? mimeType : "application/octet-stream",
    "content-disposition": "attachment",
    "content-security-policy": "sandbox; default-src 'none'",
  };
  return { headers, body: bytes };
}
