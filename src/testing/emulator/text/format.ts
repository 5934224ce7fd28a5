// From the text that a bot sends to the text that a chat shows.
import type { Message } from "@grammyjs/types";
import { arrange } from "../../../ops/entities/arrange.js";
import { clean, isBlank } from "../../../ops/entities/clean.js";
import { MarkupError, PARSERS } from "../../../ops/markup/index.js";
import type { Parsed as Formatted } from "../../../ops/markup/output.js";
import { type Params, parseJson } from "../params.js";
import { badRequest } from "../refusal.js";
import type { World } from "../world.js";
import { withDetected } from "./detect.js";
import { readEntities, tidy } from "./entities.js";

export const MAX_TEXT = 4096;
export const MAX_CAPTION = 1024;

export const codePoints = (text: string) => [...text].length;

/** Cleans a text and adds what Telegram finds in it. Text with nothing visible comes back empty. */
export function finish(world: World, formatted: Formatted): Formatted {
  const { text, entities } = clean({ text: formatted.text, entities: arrange(formatted.entities) });
  return isBlank(text) ? { text: "", entities: [] } : { text, entities: withDetected(text, tidy(world, entities)) };
}

function parsed(parse: (markup: string) => Formatted, markup: string): Formatted {
  try {
    return parse(markup);
  } catch (error) {
    throw error instanceof MarkupError ? badRequest(`can't parse entities: ${error.message}`) : error;
  }
}

function format(world: World, params: Params, textName: string, entitiesName: string): Formatted {
  const raw = params.string(textName);
  if (Buffer.byteLength(raw) > 32_768) throw badRequest("text is too long");
  const mode = params.string("parse_mode").toLowerCase();
  const parse = PARSERS.get(mode);
  if (!parse && raw && mode && mode !== "none") throw badRequest("unsupported parse_mode");
  if (/\p{Surrogate}/u.test(raw)) throw badRequest(`${parse ? "text" : "strings"} must be encoded in UTF-8`);
  if (parse) return finish(world, parsed(parse, raw));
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
