import type { MessageEntity } from "@grammyjs/types";
import type { Formatted } from "../formatted.js";
import { linkStyle, resolveLinks, type Style, styleFrom, timeStyle } from "./entities.js";

const MARKS = { "*": "bold", _: "italic", __: "underline", "~": "strikethrough", "||": "spoiler" } as const;

const anyOf = (...patterns: RegExp[]) => new RegExp(patterns.map(({ source }) => source).join("|"), "gs");

// The last choice of each takes any character, which makes the first fault the end of the work.
const V2_TOKEN = anyOf(
  /(?<plain>\\[ -~\n\t\r]|[^\\_*[\]()~`>#+\-=|{}.!\n]+|\\)/,
  /```(?:(?<language>[^\s`]+)(?=\s))?(?:\r\n|\n\r|\n|\r)?(?<pre>[^`\\]*(?:\\.[^`\\]*)*)```/,
  /`(?!``)(?<code>[^`\\]*(?:\\.[^`\\]*)*)`/,
  /(?<bracket>\])(?:\((?<url>[^)\\]*(?:\\.[^)\\]*)*)\))?/,
  /(?<mark>__|\|\||!\[|[_*~[])/,
  /./,
);

const V1_TOKEN = anyOf(
  /\\(?<escaped>[_*`[])|(?<plain>[^\\_*`[]+|\\)/,
  /```(?:(?<language>[^\s`]+)(?=\s))?(?:\r\n|\n\r|\n|\r)?(?<pre>.*?)```/,
  /(?!```)(?<mark>[_*`])(?<marked>.*?)\k<mark>/,
  /\[(?<label>[^\]]*)\](?:\((?<url>[^)]*)\))?/,
  /./,
);

const unescaped = (source: string) => source.replace(/\\([ -~\n\t\r])/g, "$1");
const preStyle = (language?: string): Style => (language ? { type: "pre", language } : { type: "pre" });

export function parseMarkdownV2(markup: string): Formatted | undefined {
  let text = "";
  let lineStart = 0;
  let quoteStart: number | undefined;
  const entities: MessageEntity[] = [];
  const open: { mark: string; offset: number }[] = [];

  function append(piece: string, style?: Style) {
    const offset = text.length;
    text += piece;
    entities.push(...styleFrom(offset, text, style));
  }

  function endQuote(newline: string) {
    // A quote that ends in a lone || is expandable.
    const expandable = open.at(-1)?.mark === "||" && open.at(-1)?.offset === text.length && open.pop();
    entities.push(...styleFrom(quoteStart ?? 0, text, { type: expandable ? "expandable_blockquote" : "blockquote" }));
    text += newline;
    quoteStart = undefined;
  }

  for (const { 0: token, index, groups = {} } of markup.matchAll(V2_TOKEN)) {
    const { plain, language, pre, code, bracket, url, mark } = groups;
    const inner = open.at(-1);
    if (plain) append(unescaped(plain));
    else if (pre !== undefined) append(unescaped(pre), preStyle(language));
    else if (code !== undefined) append(unescaped(code), { type: "code" });
    else if (mark && (mark !== inner?.mark || mark.endsWith("["))) open.push({ mark, offset: text.length });
    else if (inner && (mark || (bracket && inner.mark.endsWith("[")))) {
      const style = mark
        ? { type: MARKS[mark as keyof typeof MARKS] }
        : bracketStyle(inner.mark, url && unescaped(url));
      entities.push(...styleFrom(inner.offset, text, style));
      open.pop();
    } else if (token === "\n") {
      if (quoteStart !== undefined && markup[index + 1] !== ">") endQuote("\n");
      else append("\n");
      lineStart = text.length;
    } else if (token === ">" && lineStart === text.length) quoteStart ??= lineStart;
    else return undefined;
  }
  if (quoteStart !== undefined) endQuote("");
  return open.length === 0 ? resolveLinks(text, entities) : undefined;
}

function bracketStyle(mark: string, url: string | undefined): Style {
  if (mark === "[") return linkStyle(url);
  const query = new URLSearchParams(url?.split("?")[1]);
  if (url?.startsWith("tg://time")) return timeStyle(query.get("unix"), query.get("format"));
  return { type: "custom_emoji", custom_emoji_id: query.get("id") ?? "" };
}

/** The first Markdown, in which nothing nests. */
export function parseMarkdown(markup: string): Formatted | undefined {
  let text = "";
  const entities: MessageEntity[] = [];
  for (const { groups = {} } of markup.matchAll(V1_TOKEN)) {
    const piece = groups.escaped ?? groups.plain ?? groups.pre ?? groups.marked ?? groups.label;
    if (piece === undefined) return undefined;
    text += piece;
    entities.push(...styleFrom(text.length - piece.length, text, legacyStyle(groups)));
  }
  return resolveLinks(text, entities);
}

function legacyStyle({ language, pre, mark, label, url }: Record<string, string | undefined>): Style | undefined {
  if (pre !== undefined) return preStyle(language);
  if (label !== undefined) return linkStyle(url);
  return mark ? { type: mark === "`" ? "code" : MARKS[mark as "*" | "_"] } : undefined;
}
