// Formatting as entities, not markup: nothing has to be escaped, so a user's text can only ever be text.
import type { MessageEntity, User } from "@grammyjs/types";
import { checkLength, checkUrl, refuse } from "./check.js";
import { isEmojiId, isSendable, type Style } from "./entities/sendable.js";
import { type Formatted, isFormatted } from "./text.js";

/** What can be interpolated. A list is run together; `false`, `null` and `undefined` are nothing. */
export type Piece = string | number | bigint | boolean | null | undefined | Formatted | readonly Piece[];

/** Spreads into a `sendMessage` request as it is. An alias, which a user's declarations can spell out. */
type Result = {
  text: string;
  entities: MessageEntity[];
};

/** Called as a tag, or with one piece. */
type Formatter = (content: TemplateStringsArray | Piece, ...pieces: Piece[]) => Result;

const isNothing = (piece: Piece) => piece === undefined || piece === null || piece === false;
const isTemplate = (value: unknown): value is TemplateStringsArray => Array.isArray(value) && "raw" in value;

function append(result: Result, piece: Piece): Result {
  if (Array.isArray(piece)) return piece.reduce(append, result);
  if (isFormatted(piece)) {
    const shift = result.text.length;
    for (const entity of piece.entities ?? []) result.entities.push({ ...entity, offset: entity.offset + shift });
    result.text += piece.text;
  } else if (!isNothing(piece)) {
    if (typeof piece === "object" || typeof piece === "function")
      refuse("fmt: a value", "text, a number or a fmt value", piece);
    result.text += String(piece);
  }
  return result;
}

/** In an ordinary template or after a `+`, a value is its text. Hidden, so that it still spreads as plain data. */
const printable = (result: Result): Result => Object.defineProperty(result, "toString", { value: ownText });

function ownText(this: Result): string {
  return this.text;
}

/** `names.map(bold)` passes each name's index and the list too. */
const isMapped = (content: unknown, [index, list]: unknown[]) =>
  typeof index === "number" && Array.isArray(list) && Object.is(list[index], content);

/** Text and its entities: fmt`Hi ${bold(name)}`. */
export const fmt: Formatter = (content, ...pieces) => {
  if (!isTemplate(content) && isMapped(content, pieces)) return fmt(content);
  // A template part with an invalid escape, as in `C:\users`, has only its raw form.
  const all = isTemplate(content) ? content.map((part, i) => [part ?? content.raw[i], pieces[i]]) : [content, pieces];
  return printable(append({ text: "", entities: [] }, all));
};

/** `Array.join` that keeps the formatting. */
export function joinText(pieces: readonly Piece[], separator: Piece = "\n"): Result {
  if (!Array.isArray(pieces)) refuse("joinText: pieces", "an array", pieces);
  return fmt(pieces.filter((piece) => !isNothing(piece)).map((piece, index) => [index > 0 && separator, piece]));
}

function styled(style: Style, content: Piece): Result {
  const { text, entities } = fmt(content);
  const own = text && isSendable(style) ? [{ ...style, offset: 0, length: text.length }] : [];
  return printable({ text, entities: [...own, ...entities] });
}

function formatter(type: MessageEntity.CommonMessageEntity["type"]): Formatter {
  return (content, ...pieces) => styled({ type }, fmt(content, ...pieces));
}

export const bold = formatter("bold");
export const italic = formatter("italic");
export const underline = formatter("underline");
export const strikethrough = formatter("strikethrough");
export const spoiler = formatter("spoiler");
export const code = formatter("code");
export const blockquote = formatter("blockquote");
export const expandableBlockquote = formatter("expandable_blockquote");

export function pre(content: Piece, language?: string): Result {
  return styled(
    language ? { type: "pre", language: checkLength("pre: language", language, 1) } : { type: "pre" },
    content,
  );
}

/** A link that Telegram would refuse, such as one to `tel:` or `localhost`, is its plain text. */
export function link(content: Piece, url: string): Result {
  return styled({ type: "text_link", url: checkUrl("link: url", url) }, content);
}

/** Names a user, who needs no username. */
export function mention(content: Piece, user: User | number): Result {
  const id = typeof user === "number" ? user : user?.id;
  if (!Number.isSafeInteger(id) || id <= 0) refuse("mention: user", "a User or a user's id", user);
  const known = typeof user === "number" ? { id, is_bot: false, first_name: fmt(content).text } : user;
  return styled({ type: "text_mention", user: known }, content);
}

/** `emoji` is shown wherever the custom one cannot be. */
export function customEmoji(emoji: string, id: string): Result {
  if (typeof id !== "string" || !isEmojiId(id))
    refuse("customEmoji: id", "a string of digits, as in a custom_emoji_id", id);
  return styled({ type: "custom_emoji", custom_emoji_id: id }, checkLength("customEmoji: emoji", emoji, 1));
}

type TimeFormat = MessageEntity.DateTimeMessageEntity["date_time_format"];

/**
 * A moment that each reader sees in their own time zone. `format` is "r" (relative), or any of w, d or D, t or T.
 * Before 1970 or after January 2038, which Telegram would refuse, it is its plain text.
 */
export function dateTime(content: Piece, at: Date, format: TimeFormat = ""): Result {
  if (!(at instanceof Date) || Number.isNaN(at.getTime())) refuse("dateTime: at", "a valid Date", at);
  if (!/^(r|w?[dD]?[tT]?)$/.test(format)) refuse("dateTime: format", '"r", or of the form w, d or D, t or T', format);
  return styled({ type: "date_time", unix_time: Math.floor(at.getTime() / 1000), date_time_format: format }, content);
}
