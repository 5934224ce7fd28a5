// Cuts formatted text into messages. Each cut looks at one message's worth of text, so the time is linear.
import type { MessageEntity } from "@grammyjs/types";
import { checkString, countBytes, countCharacters, refuse } from "./check.js";
import { arrange, endOf, MAX_ENTITIES, STYLES } from "./entities/arrange.js";
import { clean, isBlank } from "./entities/clean.js";
import { isSendable, MAX_LINK_CHARACTERS, storedUrl } from "./entities/sendable.js";
import { type Formatted, isFormatted, TEXT_LIMIT, type Text } from "./text.js";

/** Telegram refuses more than this before it has read the markup or cleaned the text. */
export const MAX_RAW_BYTES = 32_768;
/** A word that Telegram may turn into a link, a mention, a tag or a command, and so cut a style at. */
const DETECTABLE = /(?<!\S)(?=\S*?(?:[@#$/]\p{L}|\.\p{L}{2}))\S+/gu;

/** A text as the messages that it takes: none if it is blank, and one, as it is, if it fits. */
export function splitText(text: Text): { text: string; entities: MessageEntity[] }[] {
  const given = typeof text === "string" ? { text } : text;
  if (!isFormatted(given)) refuse("splitText: text", "a string or a fmt value", text);
  checkString("splitText: text", given.text);
  const whole = { text: given.text, entities: given.entities?.filter(isSendable) ?? [] };
  if (isBlank(whole.text)) return [];
  return fitsOneMessage(whole) ? [whole] : cutText(whole);
}

export function fitsOneMessage({ text, entities }: Formatted): boolean {
  if (text.length > MAX_RAW_BYTES || (entities?.length ?? 0) > MAX_ENTITIES) return false;
  const counted = entities?.length ? asCounted(text, entities) : [];
  if (firstExcess(counted, 0)) return false;
  if (text.length <= TEXT_LIMIT) return true;
  return countBytes(text) <= MAX_RAW_BYTES && countCharacters(clean({ text, entities: counted }).text) <= TEXT_LIMIT;
}

function asCounted(text: string, entities: readonly MessageEntity[]): MessageEntity[] {
  const words = entities.some((entity) => STYLES.includes(entity?.type)) ? [...text.matchAll(DETECTABLE)] : [];
  const borders = words.flatMap(({ 0: word, index }) => [index, index + word.length]);
  return arrange(entities, borders);
}

/** The parts, in order. Joined, they are the text, less any stretch that would make a blank message. */
export function cutText({ text, entities = [] }: Formatted): { text: string; entities: MessageEntity[] }[] {
  const graphemes = new Intl.Segmenter();
  const sorted = asCounted(text, entities);
  const parts = [];
  let carried: MessageEntity[] = [];
  let next = 0;
  for (let start = 0; start < text.length; ) {
    const excess = firstExcess([...carried, ...sorted.slice(next, next + MAX_ENTITIES + 1)], start);
    const room = Math.min(TEXT_LIMIT, (excess?.offset ?? Infinity) - start);
    // Two more units, to see whether the character after the limit belongs to the one before it.
    const end = start + partLength(text.slice(start, start + TEXT_LIMIT + 2), room, graphemes);

    const from = next;
    while ((sorted[next]?.offset ?? end) < end) next++;
    const own = [...carried, ...sorted.slice(from, next)];
    const part = { text: text.slice(start, end), entities: own.map((entity) => clip(entity, start, end)) };
    if (!isBlank(part.text)) parts.push(part);
    carried = own.filter((entity) => endOf(entity) > end).slice(0, MAX_ENTITIES);
    start = end;
  }
  return parts;
}

/** The first entity that a message beginning at `start` has no room for, and that a cut can move to the next. */
function firstExcess(entities: MessageEntity[], start: number): MessageEntity | undefined {
  let linkCharacters = 0;
  return entities.find((entity, index) => {
    if (entity.type === "text_link") linkCharacters += storedUrl(String(entity.url))?.length ?? 0;
    return (index >= MAX_ENTITIES || linkCharacters > MAX_LINK_CHARACTERS) && entity.offset > start;
  });
}

function partLength(text: string, room: number, graphemes: Intl.Segmenter): number {
  if (text.length <= room) return text.length;
  const { index, segment } = graphemes.segment(text).containing(nearBreak(text, room)) as Intl.SegmentData;
  if (index > 0) return index;
  if (segment.length <= TEXT_LIMIT) return segment.length;
  // One grapheme longer than a message: only its code points can be kept whole.
  return (text.codePointAt(TEXT_LIMIT - 1) ?? 0) > 0xffff ? TEXT_LIMIT - 1 : TEXT_LIMIT;
}

/** Just after the last line in the last quarter of `room`, or else the last word there, or else `room` itself. */
function nearBreak(text: string, room: number): number {
  const from = Math.floor(room * 0.75);
  const near = text.slice(from, room);
  const line = near.lastIndexOf("\n");
  const found = line >= 0 ? line : near.search(/[ \t\u3000。][^ \t\u3000。]*$/);
  if (found >= 0) return from + found + 1;
  // Cut before its "@", the rest of a word would be a mention.
  return /\w@/.test(text.slice(room - 1, room + 1)) ? room - 1 : room;
}

function clip(entity: MessageEntity, start: number, end: number): MessageEntity {
  const from = Math.max(entity.offset, start);
  return { ...entity, offset: from - start, length: Math.min(endOf(entity), end) - from };
}
