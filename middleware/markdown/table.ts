// A chat has no tables. A narrow one is drawn in a block of code, and any other is listed row by row.
import { writeInline } from "./inline.js";
import { Page } from "./page.js";
import type { Token } from "./parse.js";

/** About what a phone shows of a line of code. */
const MAX_WIDTH = 48;
/** Longer headings are written once, and not before each cell. */
const MAX_LABEL = 40;
const WIDE = /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/gu;

interface Cell {
  tokens: Token[];
  text: string;
  hasLink: boolean;
  align: string;
}

const widthOf = (text: string) => [...text.replace(/[\p{M}\p{Cf}]/gu, "").replace(WIDE, "..")].length;

/** `tokens` are those of one table. */
export function writeTable(page: Page, tokens: Token[], told: Set<string>): void {
  const rows = readRows(tokens, told);
  const [head = []] = rows;
  const widths = head.map((_, column) =>
    rows.reduce((most, row) => Math.max(most, widthOf(row[column]?.text ?? "")), 1),
  );
  const width = widths.reduce((sum, one) => sum + one + 3, -3);
  // A block of code cannot hold a link.
  if (width > MAX_WIDTH || rows.flat().some((cell) => cell.hasLink)) writeList(page, rows, told);
  else page.styled({ type: "pre" }, () => page.write(grid(rows, widths)));
}

function readRows(tokens: Token[], told: Set<string>): Cell[][] {
  const rows: Cell[][] = [];
  for (const [index, { type, children }] of tokens.entries()) {
    if (type === "tr_open") rows.push([]);
    if (type !== "inline") continue;
    const tokensOfCell = children ?? [];
    const hasLink = tokensOfCell.some(({ type }) => type === "link_open" || type === "image");
    const draft = new Page();
    if (!hasLink) writeInline(draft, tokensOfCell, told);
    const align = tokens[index - 1]?.attrGet("style") ?? "";
    rows.at(-1)?.push({ tokens: tokensOfCell, text: draft.text, hasLink, align });
  }
  return rows;
}

function grid(rows: Cell[][], widths: number[]): string {
  function padded({ text, align }: Cell, column: number): string {
    const spare = (widths[column] ?? 0) - widthOf(text);
    const before = align.endsWith("right") ? spare : align.endsWith("center") ? spare >> 1 : 0;
    return " ".repeat(before) + text + " ".repeat(spare - before);
  }
  const [head, ...body] = rows.map((row) => row.map(padded).join(" | ").trimEnd());
  return [head, widths.map((width) => "-".repeat(width)).join("-+-"), ...body].join("\n");
}

function writeList(page: Page, rows: Cell[][], told: Set<string>): void {
  const [head = [], ...body] = rows;
  const isLabel = (cell: Cell, column: number) =>
    !cell.hasLink && cell.text.length <= MAX_LABEL && body.some((row) => row[column]?.tokens.length);
  const labels = head.map((cell, column) => (isLabel(cell, column) ? cell.text : undefined));
  for (const [column, cell] of head.entries()) {
    if (labels[column] === undefined) page.styled({ type: "bold" }, () => writeInline(page, cell.tokens, told));
    page.gap(1);
  }
  for (const row of body) {
    page.gap(2);
    for (const [column, { tokens }] of row.entries()) {
      if (tokens.length === 0) continue;
      if (labels[column]) {
        page.styled({ type: "bold" }, () => page.write(`${labels[column]}:`));
        page.write(" ");
      }
      writeInline(page, tokens, told);
      page.gap(1);
    }
  }
}
