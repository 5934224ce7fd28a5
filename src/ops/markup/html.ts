import { isEmojiId, isTimeFormat, type Style } from "../entities/sendable.js";
import { lowerAscii } from "../entities/url.js";
import { byteOffset, MarkupError, matchAt, Output, type Parsed, type Start, timeStyle } from "./output.js";

const REFERENCE = /&(?:#(\d{1,7})(?!\d)|#x([\da-fA-F]{1,6})(?![\da-fA-F])|(lt|gt|amp|quot)(?![a-zA-Z]));?/g;
const NAMED = { lt: "<", gt: ">", amp: "&", quot: '"' };
const SPACE = /[ \t-\v\r]*/y;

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
  attributes: Map<string, string>;
  start: Start;
}

export function parseHtml(source: string): Parsed {
  const output = new Output();
  const open: Element[] = [];
  const languages = new Map<object, string>();
  let hasHalfCharacter = false;
  for (let at = 0; at < source.length; ) {
    const plain = matchAt(/[^<]+/y, source, at)?.[0];
    if (plain) {
      // Each reference stands alone: two halves do not make a character.
      for (const [reference] of plain.matchAll(REFERENCE))
        hasHalfCharacter ||= /\p{Surrogate}/u.test(decode(reference));
      output.write(decode(plain));
      at += plain.length;
    } else if (source[at + 1] !== "/") {
      const { tag, attributes, end } = readStartTag(source, at);
      open.push({ tag, attributes, start: output.here() });
      at = end;
    } else {
      const element = open.pop();
      if (!element) throw new MarkupError(`Unexpected end tag at ${byteOffset(source, at)}`);
      at = readEndTag(source, at, element.tag);
      if (output.length > element.start.offset) close(element, output, languages);
    }
  }
  const unclosed = open.at(-1);
  if (unclosed) throw new MarkupError(`Can't find end tag corresponding to start tag "${unclosed.tag}"`);
  if (!hasHalfCharacter) return output.result();
  throw new MarkupError(
    "Text contains invalid Unicode characters after decoding HTML entities, check for unmatched surrogate code units",
  );
}

function readStartTag(source: string, start: number) {
  let at = start + 1;
  const fault = (reason: string, where = start) => new MarkupError(`${reason} at ${byteOffset(source, where)}`);
  function take(pattern: RegExp): string {
    const taken = matchAt(pattern, source, at)?.[0] ?? "";
    at += taken.length;
    return taken;
  }

  function takeValue(): string {
    const from = at;
    const quoted = take(/"[^"]*"?|'[^']*'?/y);
    const value = quoted ? decode(quoted.slice(1, -1)) : take(/[a-z\d.-]*/iy).toLowerCase();
    if (at >= source.length) throw fault("Unclosed start tag");
    if (!quoted && !matchAt(/[ \t-\v\r>]/y, source, at)) throw fault("Unexpected end of name token", from);
    return value;
  }

  const tag = lowerAscii(take(/[^ \t-\v\r>]*/y));
  if (at >= source.length) throw fault("Unclosed start tag");
  if (!TAG_TYPES.has(tag)) throw fault(`Unsupported start tag "${tag}"`);
  const attributes = new Map<string, string>();
  for (take(SPACE); !take(/>/y); take(SPACE)) {
    const name = take(/[^ \t-\v\r=>/"']*/y);
    if (!name) throw fault(`Empty attribute name in the tag "${tag}"`);
    take(SPACE);
    const hasValue = take(/=[ \t-\v\r]*/y);
    if (at >= source.length) throw fault(`Unclosed start tag "${tag}"`);
    const value = hasValue && takeValue();
    // Telegram passes over a class that is not one of its own.
    const isKnown = name !== "class" || value.startsWith(tag === "code" ? "language-" : "tg-");
    if (isKnown && (hasValue || name === "expandable")) attributes.set(name, value);
  }
  if (tag === "span" && attributes.get("class") !== "tg-spoiler")
    throw fault('Tag "span" must have class "tg-spoiler"');
  return { tag, attributes, end: at };
}

function readEndTag(source: string, at: number, expected: string): number {
  const [all, name] = matchAt(/<\/([^ \t-\v\r>]*)[ \t-\v\r]*>/y, source, at) ?? [];
  if (!all) throw new MarkupError(`Unclosed end tag at ${byteOffset(source, at)}`);
  if (!name || lowerAscii(name) === expected) return at + all.length;
  const mismatch = `expected "</${expected}>", found "</${lowerAscii(name)}>"`;
  throw new MarkupError(`Unmatched end tag at ${byteOffset(source, at)}, ${mismatch}`);
}

/** `languages` has the language of each `code` entity that named one, for a `pre` around it to take. */
function close(element: Element, output: Output, languages: Map<object, string>): void {
  const { tag, attributes, start } = element;
  const last = output.entities.at(-1);
  const twin = last?.offset === start.offset && last.offset + last.length === output.length ? last : undefined;
  const named = tag === "code" ? attributes.get("class")?.slice("language-".length) : undefined;
  const language = twin?.type === "pre" && !twin.language ? named : tag === "pre" && twin && languages.get(twin);
  if (language) {
    output.entities.pop();
    output.mark(start, { type: "pre", language });
  } else if (tag === "a") {
    output.link(start, attributes.get("href") || undefined);
  } else {
    output.mark(start, styleOf(element));
    if (named) languages.set(output.entities.at(-1) as object, named);
  }
}

function styleOf({ tag, attributes }: Element): Style | undefined {
  if (tag === "tg-emoji") {
    const id = attributes.get("emoji-id") ?? "";
    if (!isEmojiId(id)) throw new MarkupError("Invalid custom emoji identifier specified");
    return { type: "custom_emoji", custom_emoji_id: id };
  }
  if (tag === "tg-time") {
    const format = attributes.get("format") ?? "";
    if (!isTimeFormat(format)) throw new MarkupError("Invalid date format used");
    // Telegram reads as many digits as there are, into 32 bits.
    return timeStyle(Number(/^-?\d+/.exec(attributes.get("unix") ?? "")?.[0]) | 0, format);
  }
  if (tag === "blockquote" && attributes.has("expandable")) return { type: "expandable_blockquote" };
  return { type: TAG_TYPES.get(tag) } as Style;
}

function decode(source: string): string {
  return source.replace(REFERENCE, (whole, decimal?: string, hex?: string, name?: keyof typeof NAMED) => {
    if (name) return NAMED[name];
    const point = hex ? Number.parseInt(hex, 16) : Number(decimal);
    return point > 0 && point < 0x10ffff ? String.fromCodePoint(point) : whole;
  });
}
