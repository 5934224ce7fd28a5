// Calls on a message that exists. Each picks the method and the ids that its kind of message needs.
import type { InlineKeyboardMarkup, ReactionType, ReactionTypeEmoji } from "@grammyjs/types";
import type { Op, Params, Update } from "../api.js";
import { call, type Extra, type Outcomes } from "./call.js";
import { checkLength, refuse } from "./check.js";
import { checkPoint, checkTracking } from "./content.js";
import { checkMedia } from "./media.js";
import { placeOf } from "./place.js";
import { chatTargetOf, type Elsewhere, targetOf } from "./target.js";
import { type Captioned, TEXT_LIMIT, type Text, visibleTextParams, withCaption } from "./text.js";

type Part = "Text" | "Caption" | "Media" | "ReplyMarkup";
type Edit<P extends Part> = Op<`editMessage${P}` | `editEphemeralMessage${P}`>;

function edit<P extends Part>(
  builder: string,
  part: P,
  update: Update,
  params: object,
  extra?: Elsewhere & Outcomes,
): Edit<P> {
  const target = targetOf(builder, update, extra);
  const method =
    "ephemeral_message_id" in target ? (`editEphemeralMessage${part}` as const) : (`editMessage${part}` as const);
  return call(method, { ...target, ...params }, extra) as unknown as Edit<P>;
}

/** Replaces the text. The keyboard goes too, unless `reply_markup` is given again. */
export function editText(update: Update, text: Text, extra?: Extra<"editMessageText", "text">): Edit<"Text"> {
  const content = visibleTextParams("editText: text", text, { parse_mode: extra?.parse_mode, max: TEXT_LIMIT });
  return edit("editText", "Text", update, content, extra);
}

export function editCaption(
  update: Update,
  caption: Text,
  extra?: Extra<"editMessageCaption", "caption">,
): Edit<"Caption"> {
  if (caption === undefined || caption === null) refuse("editCaption: caption", 'a text, or "" to remove it', caption);
  return edit("editCaption", "Caption", update, {}, withCaption("editCaption: ", { ...extra, caption }));
}

export function editMedia(
  update: Update,
  item: Captioned<Params<"editMessageMedia">["media"]>,
  extra?: Extra<"editMessageMedia", "media">,
): Edit<"Media"> {
  const media = checkMedia("editMedia: media", item, [
    "photo",
    "video",
    "live_photo",
    "animation",
    "audio",
    "document",
  ]);
  return edit("editMedia", "Media", update, { media }, extra);
}

/** Replaces the inline keyboard, or removes it if none is given. */
export function editKeyboard(
  update: Update,
  reply_markup: InlineKeyboardMarkup = { inline_keyboard: [] },
  extra?: Extra<"editMessageReplyMarkup", "reply_markup">,
): Edit<"ReplyMarkup"> {
  if (!Array.isArray(reply_markup?.inline_keyboard))
    refuse("editKeyboard: keyboard", "an inlineKeyboard(…)", reply_markup);
  return edit("editKeyboard", "ReplyMarkup", update, { reply_markup }, extra);
}

/** Moves a live location. */
export function editLocation(
  update: Update,
  point: { latitude: number; longitude: number },
  extra?: Extra<"editMessageLiveLocation", "latitude" | "longitude">,
): Op<"editMessageLiveLocation"> {
  checkTracking("editLocation", extra);
  const params = { ...targetOf("editLocation", update, extra), ...checkPoint("editLocation", point) };
  return call("editMessageLiveLocation", params, extra);
}

export function deleteMessage(
  update: Update,
  extra?: Extra<"deleteMessage">,
): Op<"deleteMessage" | "deleteBusinessMessages" | "deleteEphemeralMessage"> {
  const outcomes = { onResult: extra?.onResult, onFailure: extra?.onFailure };
  const target = targetOf("deleteMessage", update, extra);
  if ("ephemeral_message_id" in target) return call("deleteEphemeralMessage", target, outcomes);
  if ("inline_message_id" in target)
    throw new TypeError("deleteMessage cannot delete an inline message. Edit it instead.");
  const { business_connection_id, message_id } = target;
  if (!business_connection_id) return call("deleteMessage", target, outcomes);
  return call("deleteBusinessMessages", { business_connection_id, message_ids: [message_id] }, outcomes);
}

/** For a method with no `business_connection_id`, to which a business message's ids would mean some other message. */
function ownTargetOf(builder: string, update: Update, extra?: Elsewhere) {
  const { business_connection_id, ...target } = chatTargetOf(builder, update, extra);
  if (business_connection_id) throw new TypeError(`${builder} cannot act on a message in a business chat.`);
  return target;
}

/** Sets the bot's reaction to a message, or takes it back if none is given. */
export function react(
  update: Update,
  reaction?: ReactionTypeEmoji["emoji"] | "❤️" | ReactionType,
  extra?: Extra<"setMessageReaction", "reaction">,
): Op<"setMessageReaction"> {
  const chosen = reaction === undefined ? [] : [reactionOf(reaction)];
  return call("setMessageReaction", { ...ownTargetOf("react", update, extra), reaction: chosen }, extra);
}

function reactionOf(reaction: string | ReactionType) {
  if (typeof reaction === "object" && reaction?.type === "paid") {
    throw new TypeError("react: a bot cannot use a paid reaction. Give an emoji.");
  }
  if (typeof reaction === "object" && reaction?.type) return reaction;
  if (typeof reaction !== "string" || !/^\p{Extended_Pictographic}/u.test(reaction)) {
    refuse("react: reaction", "an emoji or a ReactionType", reaction);
  }
  // Keyboards add a variation selector to ❤ and others, and Telegram's list has them without.
  return { type: "emoji", emoji: reaction.replaceAll("\ufe0f", "") };
}

type Source = "chat_id" | "from_chat_id";

function passOn(builder: string, update: Update, to: number | string, extra?: Elsewhere) {
  const source = ownTargetOf(builder, update, extra);
  const chat_id = typeof to === "number" ? to : checkLength(`${builder}: chat`, to, 1);
  const here = placeOf(update);
  const topic = here?.chat_id === chat_id && !here.business_connection_id ? here : undefined;
  return { ...topic, chat_id, from_chat_id: source.chat_id, message_id: source.message_id };
}

export function forwardTo(
  update: Update,
  chat: number | string,
  extra?: Extra<"forwardMessage", Source>,
): Op<"forwardMessage"> {
  return call("forwardMessage", passOn("forwardTo", update, chat, extra), extra);
}

/** As `forwardTo`, without the link to the original. */
export function copyTo(
  update: Update,
  chat: number | string,
  extra?: Captioned<Extra<"copyMessage", Source>>,
): Op<"copyMessage"> {
  return call("copyMessage", passOn("copyTo", update, chat, extra), withCaption("copyTo: ", extra));
}
