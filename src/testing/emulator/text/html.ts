import { compact } from "../params.js";
import { byteOffset, type Formatted, mark, matchAt, parseFailure, type Style } from "./marked.js";

const NAMED: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"' };

const TAGS = new Map<string, Style["type"]>([
  ["b", "bold"],
  ["strong", "bold"],
  ["i", "italic"],
  ["em", "italic"],
  ["u", "underline"],
  ["ins", "underline"],
  ["s", "strikethrough"],
  ["strike", "strikethrough"],
  ["del", "strikethrough"],
  ["a", "text_link"],
  ["code", "code"],
  ["pre", "pre"],
  ["blockquote", "blockquote"],
  ["span", "spoiler"],
  ["tg-spoiler", "spoiler"],
  ["tg-emoji", "custom_emoji"],
  ["tg-time", "date_time"],
]);

interface Tag {
  name: string;
  type: Style["type"];
  attributes: Map<string, string>;
  /** Where its content starts in the output. */
  offset: number;
  /** For `pre`: the `code` inside it that names a language. */
  code?: { offset: number; end: number; language: string };
}

function decode(text: string): string {
  return text.replace(/&(?:(lt|gt|amp|quot)(?![a-zA-Z])|#(\d+)|#x([\da-fA-F]+));?/g, (all, name, decimal, hex) => {
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    return NAMED[name] ?? (code > 0 && code < 0x10ffff ? String.fromCodePoint(code) : all);
  });
}

function readStartTag(source: string, start: number, offset: number): [tag: Tag, end: number] {
  const fail = (reason: string) => parseFailure(`${reason} at ${byteOffset(source, start)}`);
  const name = matchAt(/[^\s>]*/y, source, start + 1)?.[0].toLowerCase() ?? "";
  let at = start + 1 + name.length;
  if (at >= source.length) throw fail("Unclosed start tag");
  const type = TAGS.get(name);
  if (!type) throw fail(`Unsupported start tag "${name}"`);
  const attributes = new Map<string, string>();
  for (;;) {
    const end = matchAt(/\s*>/y, source, at);
    if (end && name === "span" && attributes.get("class") !== "tg-spoiler") {
      throw fail('Tag "span" must have class "tg-spoiler"');
    }
    if (end) return [{ name, type, attributes, offset }, at + end[0].length];
    const attribute = matchAt(/\s*([^\s=>]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|([\w.-]+)))?/y, source, at);
    if (!attribute) throw fail("Unclosed start tag");
    const [all, key = "", double, single, bare] = attribute;
    attributes.set(key, decode(double ?? single ?? bare ?? ""));
    at += all.length;
  }
}

function styleOf({ type, attributes, offset }: Tag, output: Formatted): Style {
  switch (type) {
    case "text_link":
      return { type, url: attributes.get("href") || output.text.slice(offset) };
    case "custom_emoji":
      return { type, custom_emoji_id: attributes.get("emoji-id") };
    case "date_time":
      return compact({ type, unix_time: Number(attributes.get("unix")), date_time_format: attributes.get("format") });
    case "blockquote":
      return { type: attributes.has("expandable") ? "expandable_blockquote" : type };
    default:
      return { type };
  }
}

function close(tag: Tag, parent: Tag | undefined, output: Formatted): void {
  const end = output.text.length;
  const language = tag.attributes.get("class")?.match(/^language-(.+)/)?.[1];
  if (tag.name === "code" && parent?.name === "pre" && language) parent.code = { offset: tag.offset, end, language };
  const isListing = tag.code?.offset === tag.offset && tag.code.end === end;
  mark(output, tag.offset, isListing ? { type: "pre", language: tag.code?.language } : styleOf(tag, output));
}

export function parseHtml(source: string): Formatted {
  const output: Formatted = { text: "", entities: [] };
  const open: Tag[] = [];
  for (let at = 0; at < source.length; ) {
    const plain = matchAt(/[^<]+/y, source, at)?.[0];
    if (plain) {
      output.text += decode(plain);
      at += plain.length;
    } else if (source[at + 1] !== "/") {
      const [tag, end] = readStartTag(source, at, output.text.length);
      open.push(tag);
      at = end;
    } else {
      const tag = open.pop();
      if (!tag) throw parseFailure(`Unexpected end tag at ${byteOffset(source, at)}`);
      const [all, name] = matchAt(/<\/([^\s>]*)\s*>/y, source, at) ?? [];
      if (!all) throw parseFailure(`Unclosed end tag at ${byteOffset(source, at)}`);
      if (name && name.toLowerCase() !== tag.name) {
        const mismatch = `expected "</${tag.name}>", found "</${name.toLowerCase()}>"`;
        throw parseFailure(`Unmatched end tag at ${byteOffset(source, at)}, ${mismatch}`);
      }
      close(tag, open.at(-1), output);
      at += all.length;
    }
  }
  const unclosed = open.at(-1);
  if (unclosed) throw parseFailure(`Can't find end tag corresponding to start tag "${unclosed.name}"`);
  return output;
}
