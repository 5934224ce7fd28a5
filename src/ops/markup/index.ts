import type { Formatted } from "../formatted.js";
import { parseHtml } from "./html.js";
import { parseMarkdown, parseMarkdownV2 } from "./markdown.js";

/** What Telegram would make of `markup` under a lowercased `parse_mode`, or undefined if it would refuse it. */
export function parseMarkup(markup: string, mode: string): Formatted | undefined {
  if (mode === "html") return parseHtml(markup);
  if (mode === "markdownv2") return parseMarkdownV2(markup);
  return mode === "markdown" ? parseMarkdown(markup) : undefined;
}
