import type { MessageEntity } from "@grammyjs/types";
import { fmt, splitText } from "../../src/core.js";
import { writeBlocks } from "./blocks.js";
import { webUrl } from "./inline.js";
import { Page } from "./page.js";
import { parse } from "./parse.js";

/** What Telegram would make a mention or a link into its own app, and the web addresses that can hold either. */
const LIVE = /(?:https?:\/\/|\bwww\.)[^\s<>"]*[^\s<>".,:;!?')]|(?:tg|ton|tonsite):\/\/\S*|(?<![a-z\d])@\w{2,}/gi;

/**
 * CommonMark and GitHub's Markdown, as a value that goes wherever a `fmt` value goes. It is meant for text that you
 * did not write, such as a model's, whole or cut off anywhere: Telegram takes the result, and it mentions nobody.
 */
export function markdown(text: string): { text: string; entities: MessageEntity[] } {
  if (typeof text !== "string") {
    const given = Object(text) instanceof Promise ? "a promise (is an await missing?)" : typeof text;
    throw new TypeError(`markdown: text must be a string, but is ${given}.`);
  }
  // A text that is still arriving can end in the first half of a character.
  const source = text.replace(/(?<=\S\s?)[\ud800-\udbff]$/, "").replace(/\p{Surrogate}/gu, "\ufffd");
  let page = writeBlocks(parse(source));
  // Marks with nothing in them yet, such as a lone "#", would make a blank message.
  if (!/\w/.test(page.text) && splitText(page.text).length === 0) {
    page = new Page();
    page.write(source.trim());
  }
  const entities = [...page.entities, ...shields(page)].sort((a, b) => a.offset - b.offset);
  return fmt({ text: page.text, entities });
}

/** Telegram finds `@names` and `tg:` links in any text but code and links, so each is made one of those. */
function shields({ text, entities }: Page): MessageEntity[] {
  const found: MessageEntity[] = [];
  const safe = entities.filter(({ type }) => type === "code" || type === "pre" || type === "text_link");
  let from = 0;
  for (const next of [...safe, { offset: text.length, length: 0 }]) {
    for (const { 0: words, index } of text.slice(from, next.offset).matchAll(LIVE)) {
      if (!/@|(?:tg|ton|tonsite):\/\//i.test(words)) continue;
      const url = webUrl(words);
      const range = { offset: from + index, length: words.length };
      found.push(url ? { type: "text_link", url, ...range } : { type: "code", ...range });
    }
    from = next.offset + next.length;
  }
  return found;
}
