// Messages that are neither text nor a file.
import type { Op, Params, Update } from "../api.js";
import { call, defined, destination, type Extra, publicDestination, requirePlace } from "./call.js";
import { checkBytes, checkInteger, checkLength, checkList, checkOneOf, checkRange, refuse } from "./check.js";
import { clean } from "./entities/clean.js";
import { type Text, textParams, visibleTextParams } from "./text.js";

interface Point {
  latitude: number;
  longitude: number;
}

const LIVE_FOREVER = 0x7fffffff;

export function checkPoint(builder: string, point: Point): Point {
  return {
    latitude: checkRange(`${builder}: latitude`, point?.latitude, -90, 90),
    longitude: checkRange(`${builder}: longitude`, point?.longitude, -180, 180),
  };
}

type Tracking = Pick<Params<"sendLocation">, "heading" | "proximity_alert_radius">;

/** Telegram reads anything under 1 as absent. It caps `horizontal_accuracy`, so any will do. */
export function checkTracking(builder: string, extra: Tracking | undefined): void {
  const { heading, proximity_alert_radius: radius } = extra ?? {};
  if (heading) checkRange(`${builder}: heading`, heading, 0, 360);
  if (radius) checkRange(`${builder}: proximity_alert_radius`, radius, 0, 100_000);
}

export function replyLocation(
  update: Update,
  point: Point,
  extra?: Extra<"sendLocation", keyof Point>,
): Op<"sendLocation"> {
  checkTracking("replyLocation", extra);
  const period = extra?.live_period;
  if (period && period !== LIVE_FOREVER) checkRange("replyLocation: live_period", period, 60, 86_400);
  return call(
    "sendLocation",
    { ...destination("replyLocation", update, extra), ...checkPoint("replyLocation", point) },
    extra,
  );
}

type Venue = Point & { title: string; address: string };

export function replyVenue(update: Update, venue: Venue, extra?: Extra<"sendVenue", keyof Venue>): Op<"sendVenue"> {
  const point = checkPoint("replyVenue", venue);
  const title = checkLength("replyVenue: title", venue.title, 1);
  const address = checkLength("replyVenue: address", venue.address, 1);
  return call("sendVenue", { ...destination("replyVenue", update, extra), ...point, title, address }, extra);
}

type Contact = Pick<Params<"sendContact">, "phone_number" | "first_name" | "last_name" | "vcard">;

export function replyContact(
  update: Update,
  contact: Contact,
  extra?: Extra<"sendContact", keyof Contact>,
): Op<"sendContact"> {
  const phone_number = checkLength("replyContact: phone_number", contact?.phone_number, 1);
  const first_name = checkLength("replyContact: first_name", contact.first_name, 1);
  if (contact.vcard) checkBytes("replyContact: vcard", contact.vcard, 0, 2048);
  const card = { phone_number, first_name, last_name: contact.last_name, vcard: contact.vcard };
  return call("sendContact", { ...destination("replyContact", update, extra), ...card }, extra);
}

type PollExtra = Extra<"sendPoll", "question" | "options" | "explanation"> & { explanation?: Text };

/** A poll, or with `type: "quiz"` and `correct_option_ids` a quiz. */
export function replyPoll(update: Update, question: Text, answers: readonly Text[], extra?: PollExtra): Op<"sendPoll"> {
  const asked = visibleTextParams("replyPoll: question", question, {
    parse_mode: extra?.question_parse_mode,
    max: 300,
  });
  checkList("replyPoll: options", answers, 1, 12);
  const options = answers.map((answer, index) => {
    const { text, entities } = visibleTextParams(`replyPoll: options[${index}]`, answer, { max: 100 });
    return defined({ text, text_entities: entities });
  });
  const { explanation, ...rest } = extra ?? {};
  checkPollRules(rest, options.length);
  const limits = { parse_mode: rest.explanation_parse_mode, max: 200 };
  const why = explanation === undefined ? undefined : textParams("replyPoll: explanation", explanation, limits);
  if (why && !limits.parse_mode && clean(why).text.split("\n").length > 3) {
    refuse("replyPoll: explanation", "at most 3 lines", why.text);
  }
  const poll = { question: asked.text, question_entities: asked.entities, options };
  const quiz = { explanation: why?.text, explanation_entities: why?.entities };
  return call("sendPoll", { ...publicDestination("replyPoll", update, extra), ...poll, ...quiz }, rest);
}

function checkPollRules(extra: Omit<PollExtra, "explanation">, optionCount: number): void {
  const correct = extra.correct_option_ids ?? [];
  if (extra.type === "quiz") checkList("replyPoll: a quiz's correct_option_ids", correct, 1);
  for (const [index, id] of correct.entries()) {
    checkInteger("replyPoll: correct_option_ids", id, 0, optionCount - 1);
    if (id > (correct[index - 1] ?? -1)) continue;
    throw new RangeError(`replyPoll: correct_option_ids must be in increasing order, but are ${correct.join(", ")}.`);
  }
  if (extra.open_period !== undefined) checkRange("replyPoll: open_period", extra.open_period, 5, 2_628_000);
  checkList("replyPoll: country_codes", extra.country_codes ?? [], 0, 12);
  for (const code of extra.country_codes ?? []) {
    if (!/^[A-Z]{2}$/.test(code)) refuse("replyPoll: each of country_codes", 'two capital letters, such as "DE"', code);
  }
}

const DICE = ["🎲", "🎯", "🏀", "⚽", "🎳", "🎰"] as const;

export function replyDice(
  update: Update,
  emoji: (typeof DICE)[number] = "🎲",
  extra?: Extra<"sendDice", "emoji">,
): Op<"sendDice"> {
  // Telegram adds to its list, so any other emoji is left to it.
  if (!/^\p{Extended_Pictographic}/u.test(emoji)) checkOneOf("replyDice: emoji", emoji, DICE);
  return call("sendDice", { ...publicDestination("replyDice", update, extra), emoji }, extra);
}

export function replyGame(
  update: Update,
  shortName: string,
  extra?: Extra<"sendGame", "game_short_name">,
): Op<"sendGame"> {
  const game_short_name = checkLength("replyGame: shortName", shortName, 1);
  return call("sendGame", { ...publicDestination("replyGame", update, extra), game_short_name }, extra);
}

const ACTIONS = [
  "typing",
  "choose_sticker",
  "find_location",
  "record_video",
  "record_video_note",
  "record_voice",
  "upload_document",
  "upload_photo",
  "upload_video",
  "upload_video_note",
  "upload_voice",
] as const;

/** Shows "typing" or the like for five seconds, or until the bot's next message. */
export function chatAction(
  update: Update,
  action: Params<"sendChatAction">["action"] = "typing",
  extra?: Extra<"sendChatAction", "action" | "chat_id">,
): Op<"sendChatAction"> {
  checkOneOf("chatAction: action", action, ACTIONS);
  const { chat_id, message_thread_id, business_connection_id } = requirePlace("chatAction", update);
  return call("sendChatAction", { chat_id, message_thread_id, business_connection_id, action }, extra);
}
