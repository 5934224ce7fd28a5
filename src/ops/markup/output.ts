// What the markup parsers share.
import type { MessageEntity } from "@grammyjs/types";
import { countBytes } from "../check.js";
import { isTimeFormat, isUnixTime, type Style } from "../entities/sendable.js";
import { normalUrl } from "../entities/url.js";

/** Markup that Telegram would refuse. The message is Telegram's own. */
export class MarkupError extends Error {}

/** More than Telegram reads of a whole message. */
const MAX_LINK_TEXT = 32_768;

export const byteOffset = (source: string, index: number) => `byte offset ${countBytes(source.slice(0, index))}`;

/** Matches `pattern`, which must be sticky, exactly at `index`. */
export function matchAt(pattern: RegExp, source: string, index: number) {
  pattern.lastIndex = index;
  return pattern.exec(source) ?? undefined;
}

/** A place in the output, where an entity may begin. */
export interface Start {
  offset: number;
  piece: number;
}

/** The text so far. It is kept in pieces, because to slice a string that is still growing copies all of it. */
export class Output {
  length = 0;
  readonly entities: MessageEntity[] = [];
  readonly #pieces: string[] = [];

  write(piece: string): void {
    if (piece) this.#pieces.push(piece);
    this.length += piece.length;
  }

  here(): Start {
    return { offset: this.length, piece: this.#pieces.length };
  }

  /** Styles everything since `start`. */
  mark({ offset }: Start, style: Style | undefined): void {
    if (style && this.length > offset) this.entities.push({ ...style, offset, length: this.length - offset });
  }

  /** With no `url` a link leads to its own text. In markup, Telegram ignores one that leads nowhere. */
  link(start: Start, url: string | undefined): void {
    const address = url ?? (this.length - start.offset > MAX_LINK_TEXT ? "" : this.#pieces.slice(start.piece).join(""));
    const normal = normalUrl(address);
    // As an entity, an address loses the control characters that markup encodes.
    if (normal) this.mark(start, { type: "text_link", url: /[^ -\uffff]/.test(address) ? normal : address });
  }

  result() {
    return { text: this.#pieces.join(""), entities: this.entities };
  }
}

export type Parsed = ReturnType<Output["result"]>;

/** Markup takes a format's letters in any order and number, where an entity has one spelling. */
export function timeStyle(unix_time: number, format: string): Style | undefined {
  if (!isUnixTime(unix_time) || !isTimeFormat(format)) return undefined;
  const letters = ["rR", "wW"].map((either) => ([...either].some((one) => format.includes(one)) ? either[0] : ""));
  const precisions = ["dD", "tT"].map((either) => [...either].find((one) => format.includes(one)));
  return { type: "date_time", unix_time, date_time_format: [...letters, ...precisions].join("") } as Style;
}
