// Telegram's parse modes, for the splitter and the emulator alike. The tests hold them to TDLib.
import { parseHtml } from "./html.js";
import { parseMarkdown, parseMarkdownV2 } from "./markdown.js";
import { MarkupError, type Parsed } from "./output.js";

export { MarkupError };

/** By `parse_mode` in lower case. Each throws a `MarkupError` where Telegram would refuse the markup. */
export const PARSERS = new Map([
  ["html", parseHtml],
  ["markdownv2", parseMarkdownV2],
  ["markdown", parseMarkdown],
]);

/** What Telegram would make of `markup` under a lowercased `parse_mode`, or undefined if it would refuse it. */
export function parseMarkup(markup: string, mode: string): Parsed | undefined {
  try {
    return PARSERS.get(mode)?.(markup);
  } catch (error) {
    if (error instanceof MarkupError) return undefined;
    throw error;
  }
}
