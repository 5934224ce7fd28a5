// Paragraphs, headings, lists, quotes and code, laid out for a chat.
import { writeInline } from "./inline.js";
import { Page } from "./page.js";
import type { Token } from "./parse.js";
import { writeTable } from "./table.js";

const INDENT = "   ";
const BULLETS = ["•", "◦", "▪"];
const TASK = /^\[([ xX])\](?:\s+|$)/;
const LANGUAGE = /^[\w+#.-]{1,32}$/;

interface List {
  /** The last item's number, as written and as shown. */
  written?: string;
  shown: number;
  /** The bullet or number of an item that has no text yet. */
  marker?: string;
  /** Its items have empty lines between them. */
  isLoose?: boolean;
}

export function writeBlocks(tokens: Token[]): Page {
  const page = new Page();
  const lists: List[] = [];
  const told = new Set<string>();
  const endBlock = () => page.gap(lists.length > 0 && !lists.at(-1)?.isLoose ? 1 : 2);

  /** Writes what comes before a line's text: the markers that are due, or else the indent. Code and quotes take no indent. */
  function beginLine(indent = true): void {
    const first = lists.findIndex((list) => list.marker);
    if (first < 0) {
      if (indent) page.write(INDENT.repeat(lists.length));
      return;
    }
    page.write(INDENT.repeat(first) + lists.flatMap((list) => list.marker ?? []).join(" "));
    for (const list of lists) list.marker = undefined;
    if (indent) page.write(" ");
    else page.gap(1);
  }

  function writeLine(text: string): void {
    beginLine();
    page.write(text);
    endBlock();
  }

  function writeCode({ info, content }: Token): void {
    const code = content.replace(/\n$/, "");
    const [first = ""] = info.trim().split(/\s/, 1);
    const language = code.trim() && LANGUAGE.test(first) ? first : "";
    const caption = info.trim().slice(language.length).trim();
    if (caption) {
      beginLine();
      page.write(caption);
      page.gap(1);
    }
    beginLine(false);
    if (code.trim()) page.styled({ type: "pre", ...(language && { language }) }, () => page.write(code));
    endBlock();
  }

  let tableStart: number | undefined;
  for (const [index, token] of tokens.entries()) {
    const list = lists.at(-1);
    if (tableStart !== undefined && token.type !== "table_close") continue;
    switch (token.type) {
      case "inline":
        if (list?.marker && tokens[index - 1]?.tag === "p") takeCheckbox(token, list);
        beginLine();
        writeInline(page, token.children ?? [], told, INDENT.repeat(lists.length));
        break;
      case "paragraph_close":
        if (list && !token.hidden) list.isLoose = true;
        page.gap(token.hidden ? 1 : 2);
        break;
      case "heading_open":
        page.open({ type: "bold" });
        break;
      case "heading_close":
        page.close("bold");
        endBlock();
        break;
      case "blockquote_open":
        beginLine(false);
        page.open({ type: "blockquote" });
        break;
      case "blockquote_close":
        page.close("blockquote");
        endBlock();
        break;
      case "bullet_list_open":
      case "ordered_list_open":
        lists.push({ shown: 0 });
        break;
      case "bullet_list_close":
      case "ordered_list_close":
        lists.pop();
        endBlock();
        break;
      case "list_item_open":
        if (list)
          list.marker = token.info ? nextNumber(list, token.info) : BULLETS[(lists.length - 1) % BULLETS.length];
        break;
      case "list_item_close":
        beginLine(false);
        break;
      case "fence":
      case "code_block":
        writeCode(token);
        break;
      case "table_open":
        tableStart = index;
        break;
      case "table_close":
        beginLine(false);
        writeTable(page, tokens.slice(tableStart, index), told);
        tableStart = undefined;
        endBlock();
        break;
      case "hr":
        writeLine("———");
        break;
      case "definition":
        if (!token.hidden) writeLine(token.content);
    }
  }
  return page;
}

/** Numbers stay as written, since they may be years or ranks, unless each item has the same one. */
function nextNumber(list: List, written: string): string {
  const repeats = written === list.written;
  list.shown = repeats ? list.shown + 1 : Number(written);
  list.written = written;
  return `${repeats ? list.shown : written}.`;
}

function takeCheckbox({ content, children }: Token, list: List): void {
  const first = children?.[0];
  const [box, tick] = (TASK.test(content) && first?.type === "text" && TASK.exec(first.content)) || [];
  if (!first || !box) return;
  first.content = first.content.slice(box.length);
  list.marker = `${list.written ? `${list.marker} ` : ""}${tick === " " ? "☐" : "☑"}`;
}
