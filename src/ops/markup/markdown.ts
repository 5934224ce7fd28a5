// Telegram's two Markdown modes, neither of which is CommonMark.
import { isEmojiId, type Style } from "../entities/sendable.js";
import { tgParameters } from "../entities/url.js";
import { byteOffset, MarkupError, matchAt, Output, type Parsed, type Start, timeStyle } from "./output.js";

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
const V1_MARKS = MARKS.filter(({ opens }) => ["```", "[", "`", "*", "_"].includes(opens));
const QUOTE: Mark = { opens: ">", closes: "\n", type: "blockquote", name: "BlockQuote" };

const ESCAPE = /\\([^\0\x7f-\uffff])/g;
const TEXT = /\\([^\0\x7f-\uffff])|[^\\_*[\]()~`>#+\-=|{}.!\n]+|\\/y;
const CODE_TEXT = /\\([^\0\x7f-\uffff])|[^\\`]+|\\/y;
const PRE_HEADER = /([^ \t-\v\r`]+(?=[ \t-\v\r]))?(?:\r\n|\n\r|\n|\r)?/y;

/** A mark that is open. It is at `at` in the source, and what it styles begins at `inside`. */
type Open = Mark & { at: number; inside: number; start: Start; language?: string };

function begin(mark: Mark, source: string, at: number, output: Output): Open {
  const [header = "", language] = (mark.type === "pre" && matchAt(PRE_HEADER, source, at + 3)) || [];
  const { opens, closes, type, name } = mark;
  return { opens, closes, type, name, at, inside: at + opens.length + header.length, start: output.here(), language };
}

const styleOf = ({ type, language }: Open) => (language ? { type, language } : { type }) as Style;

export function parseMarkdownV2(source: string): Parsed {
  const output = new Output();
  const open: Open[] = [];
  let quoting = false;
  let atLineStart = true;

  function unclosed({ name, language, at }: Open) {
    return new MarkupError(`Can't find end of ${language ? "PreCode" : name} entity at ${byteOffset(source, at)}`);
  }

  /** `end` is where the quote's last line ends. A lone || there makes it expandable. */
  function endQuote(end: number) {
    const expandable = open.at(-1)?.type === "spoiler" && open.at(-1)?.inside === end && open.pop();
    const quote = open.pop() as Open;
    if (quote.type !== "blockquote") throw unclosed(quote);
    output.mark(quote.start, { type: expandable ? "expandable_blockquote" : "blockquote" });
    quoting = false;
  }

  for (let at = 0; at < source.length; ) {
    const inner = open.at(-1);
    const [text, escaped] = matchAt(inner?.closes.startsWith("`") ? CODE_TEXT : TEXT, source, at) ?? [];
    if (text) {
      output.write(escaped ?? text);
      if (/[^\r]/.test(escaped ?? text)) atLineStart = escaped === "\n";
      at += text.length;
    } else if (source[at] === "\n") {
      output.write("\n");
      if (quoting && source[at + 1] !== ">") endQuote(source[at - 1] === "\r" ? at - 1 : at);
      atLineStart = true;
      at++;
    } else if (inner && source.startsWith(inner.closes, at) && !(inner.closes === "_" && source[at + 1] === "_")) {
      open.pop();
      at += inner.closes.length;
      if (inner.closes === "]") at = closeBracket(inner, source, at, output);
      else output.mark(inner.start, styleOf(inner));
    } else if (source[at] === ">" && atLineStart) {
      if (!quoting) open.push(begin(QUOTE, source, at, output));
      quoting = true;
      at++;
    } else {
      const mark = MARKS.find(({ opens }) => source.startsWith(opens, at));
      if (!mark)
        throw new MarkupError(`Character '${source[at]}' is reserved and must be escaped with the preceding '\\'`);
      const opened = begin(mark, source, at, output);
      open.push(opened);
      at = opened.inside;
    }
  }
  if (quoting) endQuote(source.length);
  const left = open.at(-1);
  if (left) throw unclosed(left);
  return output.result();
}

/** Reads the address, if there is one at `at`, and gives the place after it. */
function closeBracket({ type, start }: Open, source: string, at: number, output: Output): number {
  const [target = "", inside] = matchAt(/\(([^\\)]*(?:\\.[^\\)]*)*)\)/sy, source, at) ?? [];
  if (!target && source[at] === "(") throw new MarkupError(`Can't find end of a URL at ${byteOffset(source, at + 1)}`);
  const url = inside?.replace(ESCAPE, "$1");
  if (type === "text_link") output.link(start, url);
  else output.mark(start, emojiOrTime(url));
  return at + target.length;
}

function emojiOrTime(url: string | undefined): Style {
  if (url === undefined) throw new MarkupError("The entity must contain a tg://emoji or tg://time URL");
  const id = tgParameters(url, "emoji").find(([name]) => name === "id")?.[1] ?? "";
  if (isEmojiId(id)) return { type: "custom_emoji", custom_emoji_id: id };
  const { unix = "", format = "" } = Object.fromEntries(tgParameters(url, "time"));
  const time = /^[1-9]\d*$/.test(unix) && timeStyle(Number(unix), format);
  if (!time) throw new MarkupError("Invalid tg://emoji or tg://time URL specified");
  return time;
}

/** The first Markdown mode: nothing nests, and nothing is escaped inside an entity. */
export function parseMarkdown(source: string): Parsed {
  const output = new Output();
  for (let at = 0; at < source.length; ) {
    const [text, escaped] = matchAt(/\\([_*`[])|[^\\_*`[]+|\\/y, source, at) ?? [];
    if (text) {
      output.write(escaped ?? text);
      at += text.length;
      continue;
    }
    const open = begin(V1_MARKS.find(({ opens }) => source.startsWith(opens, at)) as Mark, source, at, output);
    const end = source.indexOf(open.closes, open.inside);
    if (end < 0) throw new MarkupError(`Can't find end of the entity starting at ${byteOffset(source, at)}`);
    output.write(source.slice(open.inside, end));
    at = end + open.closes.length;
    if (open.type === "text_link" && end > open.inside) {
      // An address that is never closed runs to the end of the text. One with no label is text.
      const [target = "", url] = matchAt(/\(([^)]*)\)?/y, source, at) ?? [];
      output.link(open.start, url);
      at += target.length;
    } else {
      output.mark(open.start, styleOf(open));
    }
  }
  return output.result();
}
