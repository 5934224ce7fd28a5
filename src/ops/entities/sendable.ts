// One bad link, date or emoji among a message's entities makes Telegram refuse all of it.
import type { MessageEntity } from "@grammyjs/types";
import { cleanString } from "./clean.js";
import { normalUrl } from "./url.js";

/** An entity without its range. */
export type Style<E = MessageEntity> = E extends unknown ? Omit<E, "offset" | "length"> : never;

/** Of all a message's links together. Telegram answers ENTITIES_TOO_LONG somewhere above this. */
export const MAX_LINK_CHARACTERS = 9000;

/** Telegram keeps a time in 32 bits, so from 1970 to January 2038. */
export const isUnixTime = (time: number) => Number.isInteger(time) && time > 0 && time < 2 ** 31;

export const isTimeFormat = (format: string) => /^(?:r|[wdt]*)$/i.test(format);

export const isEmojiId = (id: string) => /^-?[1-9]\d{0,18}$/.test(id) && BigInt.asIntN(64, BigInt(id)) === BigInt(id);

/** The address that a `text_link` is stored with. */
export function storedUrl(url: string): string | undefined {
  return /\p{Surrogate}/u.test(url) ? undefined : normalUrl(cleanString(url));
}

/** False for a link or a date that is better sent as plain text. These often come from data, not from the author. */
export function isSendable(style: Style): boolean {
  if (style?.type === "date_time") return isUnixTime(Number(style.unix_time));
  if (style?.type !== "text_link" || typeof style.url !== "string") return true;
  return style.url.length <= MAX_LINK_CHARACTERS && (storedUrl(style.url)?.length ?? Infinity) <= MAX_LINK_CHARACTERS;
}
