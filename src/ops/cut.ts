// Cuts formatted text into messages. Each cut looks at one message's worth of text, so the time is linear.
import type { MessageEntity } from "@grammyjs/types";
import { countCharacters } from "./check.js";
import { type Formatted, isBlank, TEXT_LIMIT } from "./text.js";

/** Telegram drops the formatting past this in silence. */
const MAX_ENTITIES = 100;
/** Telegram answers ENTITIES_TOO_LONG somewhere above this. */
const MAX_LINK_CHARACTERS = 9000;
/** Telegram finds these itself and discards the ones it is given. */
const DETECTED = ["mention", "hashtag", "cashtag", "bot_command", "url", "email", "phone_number"];

const isFormatting = (entity: MessageEntity) => entity?.length > 0 && !DETECTED.includes(entity.type);
const endOf = (entity: MessageEntity) => entity.offset + entity.length;

export function fitsOneMessage({ text, entities }: Formatted): boolean {
  if (text.length > TEXT_LIMIT && (text.length > 2 * TEXT_LIMIT || countCharacters(text) > TEXT_LIMIT)) return false;
  return !entities || !firstExcess(entities.filter(isFormatting), 0);
}

/** The parts, in order. Joined, they are the text, less any stretch that would make a blank message. */
export function cutText({ text, entities = [] }: Formatted): { text: string; entities: MessageEntity[] }[] {
  const graphemes = new Intl.Segmenter();
  const sorted = entities.filter(isFormatting).sort((a, b) => a.offset - b.offset);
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
    if (entity.type === "text_link") linkCharacters += entity.url?.length ?? 0;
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
  return found >= 0 ? from + found + 1 : room;
}

function clip(entity: MessageEntity, start: number, end: number): MessageEntity {
  const from = Math.max(entity.offset, start);
  return { ...entity, offset: from - start, length: Math.min(endOf(entity), end) - from };
}
