// The calls that put a screen's content into a message, and take a message away.
import type { Message } from "@grammyjs/types";
import {
  type BotResponse,
  deleteMessage,
  editKeyboard,
  editMedia,
  editText,
  event,
  inlineKeyboard,
  type Op,
  type Outcome,
  optional,
  type Route,
  reply,
  replyAnimation,
  replyAudio,
  replyDocument,
  replyPhoto,
  replyVideo,
  type Update,
} from "../../src/core.js";
import { checkOptionNames } from "../scenes/check.js";
import type { ScreenContent } from "./screen.js";

const TEXT_LIMIT = 4096;
const CAPTION_LIMIT = 1024;
const UNDELETABLE = "tg-ring:screen-undeletable";

const SENDERS = {
  photo: replyPhoto,
  video: replyVideo,
  animation: replyAnimation,
  audio: replyAudio,
  document: replyDocument,
};

export function checkContent(content: ScreenContent, name: string): ScreenContent {
  const what = `The view of "${name}"`;
  const text = typeof content?.text === "string" ? content.text : content?.text?.text;
  if (text === undefined) throw new TypeError(`${what} must return { text, media?, buttons? }.`);
  checkOptionNames(content, ["text", "media", "buttons"], what);
  const limit = content.media ? CAPTION_LIMIT : TEXT_LIMIT;
  if (text.length > 2 * limit || [...text].length > limit) {
    throw new RangeError(`${what} has more than the ${limit} characters that its message holds. Use pages.`);
  }
  if (content.media && !Object.hasOwn(SENDERS, content.media.type)) {
    throw new TypeError(
      `${what} must give media as { type, media }, its type one of ${Object.keys(SENDERS).join(", ")}.`,
    );
  }
  return content;
}

export function sendCall(update: Update, { text, media, buttons = [] }: ScreenContent, onResult: Outcome): Op {
  const extra = { reply_markup: inlineKeyboard(buttons), onResult };
  return media ? SENDERS[media.type](update, media.media, { ...extra, caption: text }) : reply(update, text, extra);
}

export function editCall(update: Update, content: ScreenContent, message_id: number, onFailure: Outcome): Op {
  const { text, media, buttons = [] } = content;
  const extra = { message_id, reply_markup: inlineKeyboard(buttons), onFailure };
  return media ? editMedia(update, { ...media, caption: text }, extra) : editText(update, text, extra);
}

/** The id of the message that an `onResult` event reports. */
export const sentIdOf = ({ event }: Update): number => (event as { result: Message }).result.message_id;

export function removeMessage(update: Update, message_id: number): BotResponse {
  return deleteMessage(update, { message_id, onFailure: { name: UNDELETABLE, data: message_id } });
}

/** A message over 48 hours old cannot be deleted, but it can lose its buttons. */
export const undeletableRoute: Route = [
  event(UNDELETABLE),
  ({ update }) => ({ ops: [optional(editKeyboard(update, undefined, { message_id: Number(update.event?.data) }))] }),
];
