// What is inside a paragraph: styles, code, links and images.
import { link } from "../../src/core.js";
import type { Page, Style } from "./page.js";
import type { Token } from "./parse.js";

const STYLES: Record<string, Style["type"]> = { strong: "bold", em: "italic", s: "strikethrough" };
const MAX_URL = 2048;

/** The address to link to, if it is on the web and Telegram takes it. "README.md" is a file, not a host. */
export function webUrl(address: string): string | undefined {
  if (address.length > MAX_URL || !/^(?:https?:\/\/|www\.)/i.test(address)) return undefined;
  const url = address.replace(/^(?=www\.)/i, "https://");
  return URL.canParse(url) && link("x", url).entities.length > 0 ? url : undefined;
}

/** `told` has the addresses and titles that were written out. Once is enough, and keeps the text near its source's size. */
export function writeInline(page: Page, tokens: Token[], told: Set<string>, indent = ""): void {
  const links: (() => void)[] = [];
  for (const [index, token] of tokens.entries()) {
    const style = STYLES[token.tag];
    if (style && token.nesting > 0) page.open({ type: style });
    else if (style) page.close(style);
    else if (token.type === "link_open") links.push(beginLink(page, token, told, tokens[index + 1]?.content));
    else if (token.type === "link_close") links.pop()?.();
    else if (token.type === "image") {
      const endLink = beginLink(page, token, told);
      writeInline(page, token.children ?? [], told, indent);
      endLink();
    } else if (token.tag === "br") page.write(`\n${indent}`);
    // Telegram has no code within a link, and would drop one of the two.
    else if (token.type === "code_inline" && !page.isIn("text_link")) {
      page.styled({ type: "code" }, () => page.write(token.content));
    } else page.write(token.content);
  }
}

/** Gives the function that ends the link. An address that is no link follows its label, in brackets. */
function beginLink(page: Page, token: Token, told: Set<string>, label = token.content): () => void {
  const address = token.attrGet("href") ?? token.attrGet("src") ?? "";
  const url = page.isIn("text_link") ? undefined : webUrl(address);
  const isRepeat = ["", "mailto:", "tel:"].some((scheme) => address === scheme + label);
  const start = page.text.length;
  if (url) page.open({ type: "text_link", url });

  function tell(words: string | null) {
    if (!words || told.has(words)) return;
    told.add(words);
    page.write(page.text.length > start ? ` (${words})` : words);
  }

  return () => {
    if (url && page.text.length === start) page.write(told.has(url) ? "🔗" : url);
    if (url && page.text.length === start + url.length) told.add(url);
    if (url) page.close("text_link");
    else if (!isRepeat && !/^tg:/i.test(address)) tell(address);
    tell(token.attrGet("title"));
  };
}
