// The limits of a rich message. Those of its content are checked in `blocks`, since only Telegram can parse its markup.
import { countCharacters } from "../../../ops/check.js";
import { type Fields, isFields } from "../params.js";
import { all, between, each, fields, isInProportion, items, matching, must, type Rule } from "./rules.js";

const MEDIA = ["animation", "audio", "document", "photo", "video", "voice_note"];
const WORDS = ["text", "summary", "caption", "credit", "expression", "alternative_text", "cells", "blocks", "items"];

const listed = (value: unknown): Fields[] => (Array.isArray(value) ? value.filter(isFields) : []);

/** Each block, list item and table row, with how many levels of blocks it is in. */
function flatten(blocks: unknown, level = 1): { block: Fields; level: number }[] {
  return listed(blocks).flatMap((block) => [
    { block, level },
    ...flatten(block.blocks, level + 1),
    ...flatten(block.items, level),
    ...(Array.isArray(block.cells) ? block.cells.map(() => ({ block: {}, level })) : []),
  ]);
}

function lengthOf(value: unknown): number {
  if (typeof value === "string") return countCharacters(value);
  const parts = Array.isArray(value) ? value : isFields(value) ? WORDS.map((name) => value[name]) : [];
  return parts.reduce((sum: number, part) => sum + lengthOf(part), 0);
}

const BY_TYPE: Record<string, Rule> = {
  heading: fields({ size: between(1, 6) }),
  buttons: fields({ buttons: items(1, 8) }),
  table: fields({ cells: each(items(0, 20)) }),
  map: all(
    fields({ zoom: between(0, 24), width: between(0, 10_000), height: between(0, 10_000) }),
    must("a map of at most 10000 in width and height together, and at most 20 to 1", (map) => {
      const { width, height } = Object(map);
      return !width || !height || isInProportion(width, height);
    }),
  ),
};

const blocks = all(
  must("at most 500 blocks in all", (list) => flatten(list).length <= 500),
  must("nested at most 16 levels deep", (list) => flatten(list).every(({ level }) => level <= 16)),
  must("at most 32768 characters long in all", (list) => lengthOf(list) <= 32_768),
  must(
    "blocks with at most 50 media",
    (list) => flatten(list).filter(({ block }) => MEDIA.includes(String(block.type))).length <= 50,
  ),
  (list, path, context) => {
    for (const { block } of flatten(list)) BY_TYPE[String(block.type)]?.(block, `${path}.${block.type}`, context);
  },
);

export const richMessage = all(
  must(
    "an object with exactly one of html, markdown and blocks",
    (message) => ["html", "markdown", "blocks"].filter((name) => Object(message)[name] !== undefined).length === 1,
  ),
  fields({
    blocks,
    media: all(items(0, 50), each(fields({ id: matching("1 to 64 of A-Z, a-z, 0-9, _ and -", /^[\w-]{1,64}$/) }))),
  }),
);
