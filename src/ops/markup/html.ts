import type { MessageEntity } from "@grammyjs/types";
import type { Formatted } from "../formatted.js";
import { linkStyle, resolveLinks, type Style, styleFrom, timeStyle } from "./entities.js";

const TOKEN = /([^<]+)|<\/([\w-]*)\s*>|<([\w-]+)(?=[\s>])([^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*)>|</g;
const ATTRIBUTE = /([\w-]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*)))?/g;
const REFERENCE = /&(?:#(\d{1,7})(?!\d)|#x([\da-fA-F]{1,6})(?![\da-fA-F])|(lt|gt|amp|quot)(?![a-zA-Z]));?/g;
const NAMED = { lt: "<", gt: ">", amp: "&", quot: '"' };

const TAG_TYPES = new Map(
  Object.entries({
    bold: ["b", "strong"],
    italic: ["i", "em"],
    underline: ["u", "ins"],
    strikethrough: ["s", "strike", "del"],
    spoiler: ["tg-spoiler", "span"],
    code: ["code"],
    pre: ["pre"],
    blockquote: ["blockquote"],
    text_link: ["a"],
    custom_emoji: ["tg-emoji"],
    date_time: ["tg-time"],
  }).flatMap(([type, tags]) => tags.map((tag) => [tag, type])),
);

interface Element {
  tag: string;
  offset: number;
  attributes: Map<string, string>;
}

export function parseHtml(markup: string): Formatted | undefined {
  let text = "";
  const entities: MessageEntity[] = [];
  const open: Element[] = [];
  for (const [, plain, closing, opening, attributes = ""] of markup.matchAll(TOKEN)) {
    if (plain) {
      text += decode(plain);
    } else if (opening && TAG_TYPES.has(opening.toLowerCase())) {
      open.push({ tag: opening.toLowerCase(), offset: text.length, attributes: readAttributes(attributes) });
    } else {
      const element = open.pop();
      if (!element || (closing !== "" && closing?.toLowerCase() !== element.tag)) return undefined;
      if (element.tag === "span" && element.attributes.get("class") !== "tg-spoiler") return undefined;
      const parent = open.at(-1);
      // <pre><code class="language-x"> is one entity.
      if (element.tag === "code" && parent?.tag === "pre") parent.attributes = element.attributes;
      else entities.push(...styleFrom(element.offset, text, styleOf(element)));
    }
  }
  return open.length === 0 ? resolveLinks(text, entities) : undefined;
}

function styleOf({ tag, attributes }: Element): Style {
  const language = attributes.get("class")?.match(/^language-(.+)/)?.[1];
  if (tag === "pre" && language) return { type: "pre", language };
  if (tag === "a") return linkStyle(attributes.get("href") || undefined);
  if (tag === "tg-emoji") return { type: "custom_emoji", custom_emoji_id: attributes.get("emoji-id") ?? "" };
  if (tag === "tg-time") return timeStyle(attributes.get("unix"), attributes.get("format"));
  if (tag === "blockquote" && attributes.has("expandable")) return { type: "expandable_blockquote" };
  return { type: TAG_TYPES.get(tag) } as Style;
}

function readAttributes(source: string): Map<string, string> {
  const attributes = new Map<string, string>();
  for (const [, name = "", double, single, bare] of source.matchAll(ATTRIBUTE)) {
    attributes.set(name.toLowerCase(), decode(double ?? single ?? bare ?? ""));
  }
  return attributes;
}

function decode(source: string): string {
  return source.replace(REFERENCE, (whole, decimal?: string, hex?: string, name?: keyof typeof NAMED) => {
    if (name) return NAMED[name];
    const point = hex ? Number.parseInt(hex, 16) : Number(decimal);
    return point > 0 && point < 0x10ffff ? String.fromCodePoint(point) : whole;
  });
}
