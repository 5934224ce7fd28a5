// What Telegram does to a text before it measures and shows it.
import type { MessageEntity } from "@grammyjs/types";
import type { Formatted } from "../formatted.js";

const REMOVED = /[\r\u2028-\u202e]|\u030a|\u0333|\u033f/g;
const INVISIBLE = /[\s\0-\x20\u180e\u200b-\u200f\u2800\ufffc]/g;

/** Telegram sees nothing in spaces, control characters, zero-width characters and direction marks. */
export function isBlank(text: string): boolean {
  return !/[!-~]/.test(text) && text.replace(REMOVED, "").replace(INVISIBLE, "") === "";
}

/** Without CR and the characters that disturb a layout. Other control characters, tab included, become spaces. */
export function cleanString(text: string): string {
  return text
    .replace(REMOVED, "")
    .replace(/[^\n -\uffff]/g, " ")
    .replace(/[\u200e\u200f](?=[\u200e\u200f])/g, "\u200c");
}

/** The text cleaned and trimmed, with its entities moved to match. Space that an entity begins with stays. */
export function clean({ text: raw, entities = [] }: Formatted): { text: string; entities: MessageEntity[] } {
  const text = cleanString(raw);
  let end = text.length;
  while (text[end - 1] === " " || text[end - 1] === "\n") end--;
  const moved = text.length === raw.length ? undefined : placesAfterRemoval(raw);
  const place = (index: number) => Math.min(moved ? (moved[index] ?? end) : index, end);
  const spans = entities
    .map((entity) => ({ entity, from: place(entity.offset), to: place(entity.offset + entity.length) }))
    .filter(({ from, to }) => to > from);
  const start = spans.reduce((first, { from }) => Math.min(first, from), Math.max(0, text.search(/[^ \n]/)));
  return {
    text: text.slice(start, end),
    entities: spans.map(({ entity, from, to }) => ({ ...entity, offset: from - start, length: to - from })),
  };
}

function placesAfterRemoval(raw: string): number[] {
  const removed = new Set(Array.from(raw.matchAll(REMOVED), ({ index }) => index));
  let kept = 0;
  return Array.from({ length: raw.length }, (_, index) => (removed.has(index) ? kept : kept++));
}
