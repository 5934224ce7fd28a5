import type { MessageEntity } from "@grammyjs/types";
import type { Formatted } from "../formatted.js";

/** An entity without its range. */
export type Style<E = MessageEntity> = E extends unknown ? Omit<E, "offset" | "length"> : never;

const LINK = /^(?:(?:tg|ton|tonsite):\S|(?:https?:\/\/)?[^\s/.?#]+\.[^\s/?#]+(?:[/?#]|$))/i;

/** With no `url` a link leads to its own text, which `resolveLinks` reads: slicing a growing string copies it all. */
export const linkStyle = (url: string | undefined) => ({ type: "text_link", url }) as Style;

/** In markup Telegram ignores a link that leads nowhere, whereas it refuses such an entity. */
export function resolveLinks(text: string, entities: MessageEntity[]): Formatted {
  function resolve(entity: MessageEntity): MessageEntity[] {
    if (entity.type !== "text_link") return [entity];
    const url = entity.url ?? text.slice(entity.offset, entity.offset + entity.length);
    return LINK.test(url) ? [{ ...entity, url }] : [];
  }
  return { text, entities: entities.flatMap(resolve) };
}

export function timeStyle(unix: string | null | undefined, format: string | null | undefined): Style {
  return { type: "date_time", unix_time: Number(unix), date_time_format: format ?? "" } as Style;
}

/** The entity that styles the end of `text` from `offset`, in a list that is empty if there is nothing to style. */
export function styleFrom(offset: number, text: string, style: Style | undefined): MessageEntity[] {
  return style && text.length > offset ? [{ ...style, offset, length: text.length - offset }] : [];
}
