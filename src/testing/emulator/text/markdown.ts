import { compact } from "../params.js";
import { byteOffset, type Formatted, mark, matchAt, parseFailure, type Style } from "./marked.js";

const RESERVED = "_*[]()~`>#+-=|{}.!";
const LANGUAGE = /([^\s`]+(?=\s))?(?:\r\n|\n\r|\n|\r)?/y;

interface Mark {
  opens: string;
  closes: string;
  type: Style["type"];
  /** As Telegram names it in errors. */
  name: string;
}

// Longer marks come first, so that "__" is not read as two "_".
const MARKS: Mark[] = [
  { opens: "```", closes: "```", type: "pre", name: "Pre" },
  { opens: "__", closes: "__", type: "underline", name: "Underline" },
  { opens: "||", closes: "||", type: "spoiler", name: "Spoiler" },
  { opens: "![", closes: "]", type: "custom_emoji", name: "CustomEmoji" },
  { opens: "[", closes: "]", type: "text_link", name: "TextUrl" },
  { opens: "`", closes: "`", type: "code", name: "Code" },
  { opens: "*", closes: "*", type: "bold", name: "Bold" },
  { opens: "_", closes: "_", type: "italic", name: "Italic" },
  { opens: "~", closes: "~", type: "strikethrough", name: "Strikethrough" },
];

type Open = Mark & { at: number; offset: number; language?: string };

const isEscapable = (character = "") => character > "\0" && character < "\x7f";

function embedded(url: string): Style {
  const query = new URLSearchParams(url.split("?")[1]);
  if (url.startsWith("tg://emoji?")) return { type: "custom_emoji", custom_emoji_id: query.get("id") };
  if (!url.startsWith("tg://time?")) throw parseFailure("Custom emoji entity must contain a tg://emoji URL");
  const date_time_format = query.get("format") ?? undefined;
  return compact({ type: "date_time", unix_time: Number(query.get("unix")), date_time_format });
}

/** Ends an entity whose closing mark stops at `at`. Gives the place to read on from. */
function close(source: string, at: number, { type, closes, offset, language }: Open, output: Formatted): number {
  if (closes !== "]") {
    mark(output, offset, compact({ type, language }));
    return at;
  }
  const target = matchAt(/\(((?:\\[\s\S]|[^\\)])*)\)/y, source, at);
  if (!target && source[at] === "(") throw parseFailure(`Can't find end of a URL at ${byteOffset(source, at + 1)}`);
  const url = target?.[1]?.replace(/\\([ -~])/g, "$1") ?? output.text.slice(offset);
  mark(output, offset, type === "text_link" ? { type, url } : embedded(url));
  return at + (target?.[0].length ?? 0);
}

export function parseMarkdownV2(source: string): Formatted {
  const output: Formatted = { text: "", entities: [] };
  const open: Open[] = [];
  let quoteStart: number | undefined;
  let lineStart = 0;
  const endQuote = (type: Style["type"]) => {
    if (quoteStart !== undefined) mark(output, quoteStart, { type });
    quoteStart = undefined;
  };

  for (let at = 0; at < source.length; ) {
    const character = source.charAt(at);
    const inner = open.at(-1);
    const inCode = inner?.type === "code" || inner?.type === "pre";
    if (character === "\\" && isEscapable(source[at + 1])) {
      output.text += source[at + 1];
      at += 2;
    } else if (inCode ? character !== "`" : !RESERVED.includes(character)) {
      if (character === "\n" && !inCode && source[at + 1] !== ">") endQuote("blockquote");
      output.text += character;
      if (character === "\n") lineStart = output.text.length;
      at++;
    } else if (inner && source.startsWith(inner.closes, at) && !(inner.closes === "_" && source[at + 1] === "_")) {
      open.pop();
      at = close(source, at + inner.closes.length, inner, output);
    } else if (character === ">" && output.text.length === lineStart) {
      quoteStart ??= lineStart;
      at++;
    } else if (quoteStart !== undefined && matchAt(/\|\|(?=\r?\n|$)/y, source, at)) {
      endQuote("expandable_blockquote");
      at += 2;
    } else {
      const found = MARKS.find(({ opens }) => source.startsWith(opens, at));
      if (!found)
        throw parseFailure(`Character '${character}' is reserved and must be escaped with the preceding '\\'`);
      const [header = "", language] = (found.type === "pre" && matchAt(LANGUAGE, source, at + 3)) || [];
      open.push({ ...found, at, offset: output.text.length, language });
      at += found.opens.length + header.length;
    }
  }
  endQuote("blockquote");
  const unclosed = open.at(-1);
  if (!unclosed) return output;
  const name = unclosed.language ? "PreCode" : unclosed.name;
  throw parseFailure(`Can't find end of ${name} entity at ${byteOffset(source, unclosed.at)}`);
}

/** The first Markdown mode: nothing nests, and nothing is escaped inside an entity. */
export function parseMarkdown(source: string): Formatted {
  const output: Formatted = { text: "", entities: [] };
  const marks = MARKS.filter(({ opens }) => ["```", "[", "`", "*", "_"].includes(opens));
  for (let at = 0; at < source.length; ) {
    const found = marks.find(({ opens }) => source.startsWith(opens, at));
    if (!found) {
      if (matchAt(/\\[_*`[]/y, source, at)) at++;
      output.text += source[at++];
      continue;
    }
    const [header = "", language] = (found.type === "pre" && matchAt(LANGUAGE, source, at + 3)) || [];
    const start = at + found.opens.length + header.length;
    const end = source.indexOf(found.closes, start);
    if (end < 0) throw parseFailure(`Can't find end of the entity starting at ${byteOffset(source, at)}`);
    const entity = { ...found, at, offset: output.text.length, language };
    output.text += source.slice(start, end);
    at = close(source, end + found.closes.length, entity, output);
  }
  return output;
}
