// From the text that a bot sends to the text that a chat shows.
import type { Message } from "@grammyjs/types";
import { type Params, parseJson } from "../params.js";
import { badRequest } from "../refusal.js";
import type { World } from "../world.js";
import { withDetected } from "./detect.js";
import { readEntities, tidy } from "./entities.js";
import { parseHtml } from "./html.js";
import { parseMarkdown, parseMarkdownV2 } from "./markdown.js";
import type { Formatted } from "./marked.js";

export const MAX_TEXT = 4096;
export const MAX_CAPTION = 1024;

const PARSERS = new Map([
  ["html", parseHtml],
  ["markdownv2", parseMarkdownV2],
  ["markdown", parseMarkdown],
]);

const REMOVED = /[\r\u2028-\u202e]|\u030a|\u0333|\u033f/;
const INVISIBLE = /^(?:[\s\u180e\u200b\u200c\u200e\u200f\u2800]|\u200d)*$/;

export const codePoints = (text: string) => [...text].length;

function clean({ text: raw, entities }: Formatted): Formatted {
  let text = "";
  const moved = [0];
  for (const unit of raw.split("")) {
    if (!REMOVED.test(unit)) text += unit < " " && unit !== "\n" ? " " : unit;
    moved.push(text.length);
  }
  const spans = entities.map((entity) => ({
    entity,
    from: moved[entity.offset] ?? 0,
    to: moved[entity.offset + entity.length] ?? 0,
  }));
  let end = text.length;
  while (text[end - 1] === " " || text[end - 1] === "\n") end--;
  const start = Math.min(Math.max(0, text.search(/[^ \n]/)), ...spans.map(({ from }) => from));
  return {
    text: text.slice(start, end),
    entities: spans
      .map(({ entity, from, to }) => ({ ...entity, offset: from - start, length: Math.min(to, end) - from }))
      .filter(({ length }) => length > 0),
  };
}

/** Cleans a text and adds what Telegram finds in it. Text with nothing visible comes back empty. */
export function finish(world: World, formatted: Formatted): Formatted {
  const { text, entities } = clean(formatted);
  return INVISIBLE.test(text)
    ? { text: "", entities: [] }
    : { text, entities: withDetected(text, tidy(world, entities)) };
}

function format(world: World, params: Params, textName: string, entitiesName: string): Formatted {
  const raw = params.string(textName);
  if (Buffer.byteLength(raw) > 32_768) throw badRequest("text is too long");
  const mode = params.string("parse_mode").toLowerCase();
  const parse = PARSERS.get(mode);
  if (!parse && raw && mode && mode !== "none") throw badRequest("unsupported parse_mode");
  if (/\p{Surrogate}/u.test(raw)) throw badRequest(`${parse ? "text" : "strings"} must be encoded in UTF-8`);
  if (parse) return finish(world, parse(raw));
  const supplied = parseJson(params.string(entitiesName));
  return finish(world, { text: raw, entities: readEntities(raw, Array.isArray(supplied) ? supplied : []) });
}

export const asText = ({ text, entities }: Formatted): Partial<Message> => ({
  text,
  entities: entities.length > 0 ? entities : undefined,
});

export const asCaption = ({ text, entities }: Formatted): Partial<Message> => ({
  caption: text || undefined,
  caption_entities: entities.length > 0 ? entities : undefined,
});

export function readText(world: World, params: Params, { name = "text", tooLong = "message is too long" } = {}) {
  if (!params.string(name)) throw badRequest("message text is empty");
  const formatted = format(world, params, name, "entities");
  if (!formatted.text) throw badRequest("text must be non-empty");
  if (codePoints(formatted.text) > MAX_TEXT) throw badRequest(tooLong);
  return asText(formatted);
}

/** Unlike a message's text, a draft's may be empty. */
export function readDraftText(world: World, params: Params) {
  const formatted = format(world, params, "text", "entities");
  if (codePoints(formatted.text) > MAX_TEXT) throw badRequest("message is too long");
  return { text: formatted.text, entities: asText(formatted).entities };
}

export function readCaption(world: World, params: Params, tooLong = "message caption is too long") {
  const formatted = format(world, params, "caption", "caption_entities");
  if (codePoints(formatted.text) > MAX_CAPTION) throw badRequest(tooLong);
  return asCaption(formatted);
}
