import type { MessageEntity } from "@grammyjs/types";
import { checkLength, checkString, refuse } from "./check.js";
import { clean, isBlank } from "./entities/clean.js";
import { isSendable } from "./entities/sendable.js";
import type { Formatted } from "./formatted.js";
import { parseMarkup } from "./markup/index.js";

export const TEXT_LIMIT = 4096;
const CAPTION_LIMIT = 1024;

export type { Formatted };

export type Text = string | Formatted;

export function isFormatted(value: unknown): value is Formatted {
  return typeof (value as Formatted | undefined)?.text === "string";
}

/** The parameters that carry `text`. `max` counts what a reader sees; markup that does not parse is left to Telegram. */
export function textParams(
  field: string,
  text: Text,
  { parse_mode, max }: { parse_mode?: string | undefined; max?: number },
): { text: string; entities?: MessageEntity[] } {
  const formatted = typeof text === "string" ? { text } : text;
  if (!isFormatted(formatted)) refuse(field, "a string or a fmt value", text);
  if (parse_mode && !/^(html|markdown(v2)?|none)$/i.test(parse_mode)) {
    refuse(`${field}'s parse_mode`, '"HTML", "MarkdownV2" or "Markdown"', parse_mode);
  }
  if (parse_mode && typeof text !== "string") {
    throw new TypeError(`${field} is a fmt value, which parse_mode would read as markup. Leave parse_mode out.`);
  }
  checkString(field, formatted.text);
  if (max !== undefined && formatted.text.length > max) {
    const shown = parse_mode ? parseMarkup(formatted.text, String(parse_mode).toLowerCase()) : formatted;
    if (shown) checkLength(field, clean(shown).text, 0, max);
  }
  const entities = formatted.entities?.filter(isSendable);
  return entities?.length ? { text: formatted.text, entities } : { text: formatted.text };
}

/** As `textParams`, for a text that Telegram refuses when it is blank. */
export function visibleTextParams(...args: Parameters<typeof textParams>): ReturnType<typeof textParams> {
  const params = textParams(...args);
  return isBlank(params.text) ? refuse(args[0], "at least 1 visible character", params.text) : params;
}

/** `T` with a caption that may be a `fmt` value. */
export type Captioned<T> = T extends unknown ? Omit<T, "caption"> & { caption?: Text } : never;

/** `params` with its caption checked, and spelt as Telegram takes it. */
export function withCaption<T extends { caption?: Text; parse_mode?: string }>(where: string, params: T | undefined) {
  if (Object(params).text !== undefined) throw new TypeError(`${where}text is not sent. Write { caption: text }.`);
  if (params?.caption === undefined || params.caption === null) return params;
  const limits = { parse_mode: params.parse_mode, max: CAPTION_LIMIT };
  const { text, entities } = textParams(`${where}caption`, params.caption, limits);
  return { ...params, caption: text, ...(entities && { caption_entities: entities }) };
}
