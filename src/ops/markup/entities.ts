import type { MessageEntity } from "@grammyjs/types";

/** An entity without its range. */
export type Style<E = MessageEntity> = E extends unknown ? Omit<E, "offset" | "length"> : never;

const LINK = /^(?:(?:tg|ton|tonsite):\S|(?:https?:\/\/)?[^\s/.?#]+\.[^\s/?#]+(?:[/?#]|$))/i;

/** In markup Telegram ignores a link that leads nowhere, whereas it refuses such an entity. */
export function linkStyle(url: string): Style | undefined {
  return LINK.test(url) ? { type: "text_link", url } : undefined;
}

export function timeStyle(unix: string | null | undefined, format: string | null | undefined): Style {
  return { type: "date_time", unix_time: Number(unix), date_time_format: format ?? "" } as Style;
}

/** The entity that styles the end of `text` from `offset`, in a list that is empty if there is nothing to style. */
export function styleFrom(offset: number, text: string, style: Style | undefined): MessageEntity[] {
  return style && text.length > offset ? [{ ...style, offset, length: text.length - offset }] : [];
}
