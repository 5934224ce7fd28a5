// The limits that the Bot API's types state, apart from those that the modelled methods check as they read a call.
import { clean } from "../../../ops/entities/clean.js";
import { parseMarkup } from "../../../ops/markup/index.js";
import type { Fields } from "../params.js";
import { unixTime, type World } from "../world.js";
import { preparedButton, replyMarkup, webApp } from "./keyboards.js";
import { richMessage } from "./rich.js";
import {
  all,
  between,
  bytes,
  characters,
  each,
  fields,
  https,
  increasing,
  isWithin,
  items,
  matching,
  must,
  oneOf,
  optional,
  type Rule,
  refusedAs,
  secondsAhead,
} from "./rules.js";

const REACTIONS = `
  👍 👎 ❤ 🔥 🥰 👏 😁 🤔 🤯 😱 🤬 😢 🎉 🤩 🤮 💩 🙏 👌 🕊 🤡 🥱 🥴 😍 🐳 ❤‍🔥
  🌚 🌭 💯 🤣 ⚡ 🍌 🏆 💔 🤨 😐 🍓 🍾 💋 🖕 😈 😴 😭 🤓 👻 👨‍💻 👀 🎃 🙈 😇 😨
  🤝 ✍ 🤗 🫡 🎅 🎄 ☃ 💅 🤪 🗿 🆒 💘 🙉 🦄 😘 💊 🙊 😎 👾 🤷‍♂ 🤷 🤷‍♀ 😡
`
  .trim()
  .split(/\s+/);

const HOUR = 3600;
const THIRTY_DAYS = 2_592_000;
const LONGEST_POLL = 2_628_000;
const LIVE_FOREVER = 0x7fffffff;
const STORY_AREAS = { location: 10, suggested_reaction: 5, link: 3, weather: 3, unique_gift: 1 };
const PREMIUM_PRICES: Record<string, number> = { 3: 1000, 6: 1500, 12: 2500 };

/** Applies `rule` to the text that a reader would see. Markup that does not parse has an error of its own. */
const shown =
  (modeField: string, rule: Rule): Rule =>
  (value, path, context) => {
    const mode = String(context.siblings[modeField] || "none").toLowerCase();
    const parsed = mode === "none" ? { text: String(value) } : parseMarkup(String(value), mode);
    if (parsed) rule(clean(parsed).text, path, context);
  };

const place = {
  horizontal_accuracy: between(0, 1500),
  heading: optional(between(1, 360)),
  proximity_alert_radius: optional(between(1, 100_000)),
};
const live_period = optional(
  must(
    "from 60 to 86400, or 0x7FFFFFFF",
    (value) => Number(value) === LIVE_FOREVER || isWithin(Number(value), 60, 86_400),
  ),
);
const vcard = bytes(2048);
const tips = {
  suggested_tip_amounts: all(
    items(0, 4),
    increasing,
    must("positive, and at most max_tip_amount", (list, { siblings }) =>
      (list as unknown[]).every((tip) => isWithin(Number(tip), 1, Number(siblings.max_tip_amount ?? 0))),
    ),
  ),
};
const invoiceText = fields({ title: characters(1, 32), description: characters(1, 255), payload: bytes(128), ...tips });
const inlineResult = fields({
  ...place,
  live_period,
  vcard,
  reply_markup: replyMarkup,
  thumbnail_mime_type: oneOf("image/jpeg", "image/gif", "video/mp4"),
  input_message_content: all(
    fields({ ...place, live_period, vcard, rich_message: richMessage }),
    (content, ...rest) => {
      // A venue has a title too, with no such limit.
      if ("payload" in Object(content)) invoiceText(content, ...rest);
    },
  ),
});
const text = shown("parse_mode", characters(1, 4096));
const caption = shown("parse_mode", characters(0, 1024));
/** With the checks that `answerInlineQuery` makes of its own results. */
const result = all(
  inlineResult,
  fields({ id: bytes(64), caption, input_message_content: fields({ message_text: text }) }),
);
const checklist = fields({
  title: shown("parse_mode", characters(1, 255)),
  tasks: all(
    items(1, 30),
    each(fields({ id: between(1, 2 ** 31 - 1), text: shown("parse_mode", characters(1, 100)) })),
    must("a list that has each id once", (tasks) => {
      const ids = (tasks as unknown[]).map((task) => Object(task).id);
      return new Set(ids).size === ids.length;
    }),
  ),
});
const label = all(characters(0, 16), matching("free of emoji", /^\P{Emoji_Presentation}*$/u));
const subscriptionPeriod: Rule = (value, path, context) =>
  oneOf(THIRTY_DAYS, ...(context.isTestEnvironment ? [60, 300] : []))(value, path, context);
const inviteLink = { name: characters(0, 32), member_limit: optional(between(1, 99_999)) };
const story = {
  active_period: oneOf(6 * HOUR, 12 * HOUR, 24 * HOUR, 48 * HOUR),
  caption: shown("parse_mode", characters(0, 2048)),
  content: fields({ duration: between(0, 60) }),
  areas: all(
    each(fields({ position: fields({ rotation_angle: between(0, 360) }) })),
    ...Object.entries(STORY_AREAS).map(([type, most]) =>
      must(
        `a list with at most ${most} of the type ${type}`,
        (areas) => [areas].flat().filter((area) => Object(area).type?.type === type).length <= most,
      ),
    ),
  ),
};
const stickerFormat = oneOf("static", "animated", "video");
const emoji_list = items(1, 20);
const keywords = all(
  items(0, 20),
  must("64 characters long in all, or less", (list) => [...(list as unknown[]).join("")].length <= 64),
);
const sticker = fields({ format: stickerFormat, emoji_list, keywords });
const giftText = shown("text_parse_mode", characters(0, 128));
const suggestedPrice = must("5 to 100000 in XTR, or 10000000 to 10000000000000 in TON", (price) => {
  const { currency, amount } = Object(price);
  return currency === "XTR" ? isWithin(amount, 5, 100_000) : currency === "TON" && isWithin(amount, 1e7, 1e13);
});

const ANY_METHOD = fields({
  rich_message: richMessage,
  reply_markup: replyMarkup,
  reply_parameters: fields({ quote: shown("quote_parse_mode", characters(0, 1024)) }),
  suggested_post_parameters: fields({ price: suggestedPrice, send_date: optional(secondsAhead(300, 2_678_400)) }),
});

const BY_METHOD: Record<string, Record<string, Rule>> = {
  sendLocation: { ...place, live_period },
  editMessageLiveLocation: place,
  sendContact: { vcard },
  sendPaidMedia: {
    star_count: between(1, 25_000),
    media: items(1, 10),
    payload: bytes(128),
    caption,
  },
  sendLivePhoto: { caption },
  sendChecklist: { checklist },
  editMessageChecklist: { checklist },
  editEphemeralMessageText: { text },
  editEphemeralMessageCaption: { caption },
  editEphemeralMessageMedia: { media: fields({ caption }) },
  sendPoll: {
    type: optional(oneOf("quiz", "regular")),
    country_codes: all(items(0, 12), each(matching("two capital letters", /^[A-Z]{2}$/))),
    correct_option_ids: increasing,
    explanation: shown(
      "explanation_parse_mode",
      all(characters(0, 200), matching("at most 3 lines", /^.*(\n.*){0,2}$/)),
    ),
    description: shown("description_parse_mode", characters(0, 1024)),
    open_period: optional(between(5, LONGEST_POLL)),
    close_date: optional(
      all(
        secondsAhead(5, LONGEST_POLL),
        must("left out beside open_period", (_, { siblings }) => !siblings.open_period),
      ),
    ),
  },
  sendGame: {
    reply_markup: must("a keyboard whose first button launches the game", (markup) => {
      const first = Object(markup).inline_keyboard?.[0]?.[0];
      return !first || first.callback_game;
    }),
  },
  setGameScore: { score: between(0, 2 ** 31 - 1) },
  setMessageReaction: {
    reaction: each(
      fields({
        type: refusedAs("REACTION_INVALID", oneOf("emoji", "custom_emoji")),
        emoji: refusedAs(
          "REACTION_INVALID",
          must("a reaction", (emoji) => REACTIONS.includes(String(emoji).replaceAll("\ufe0f", ""))),
        ),
      }),
    ),
  },
  sendInvoice: tips,
  createInvoiceLink: {
    ...tips,
    subscription_period: optional(
      refusedAs(
        "SUBSCRIPTION_PERIOD_INVALID",
        all(
          subscriptionPeriod,
          must("in Stars", (_, { siblings }) => siblings.currency === "XTR"),
        ),
      ),
    ),
  },
  answerInlineQuery: {
    results: each(inlineResult),
    button: fields({
      web_app: webApp,
      start_parameter: matching("1 to 64 of A-Z, a-z, 0-9, _ and -", /^[\w-]{1,64}$/),
    }),
  },
  answerGuestQuery: { result },
  answerWebAppQuery: { result },
  savePreparedInlineMessage: { result },
  savePreparedKeyboardButton: { button: preparedButton },
  setChatMenuButton: { menu_button: fields({ type: oneOf("commands", "web_app", "default"), web_app: webApp }) },
  setChatAdministratorCustomTitle: { custom_title: label },
  setChatMemberTag: { tag: label },
  createChatInviteLink: inviteLink,
  editChatInviteLink: inviteLink,
  createChatSubscriptionInviteLink: {
    ...inviteLink,
    subscription_period: subscriptionPeriod,
    subscription_price: between(1, 2500),
  },
  editChatSubscriptionInviteLink: inviteLink,
  answerChatJoinRequestQuery: { result: oneOf("approve", "decline", "queue") },
  sendChatJoinRequestWebApp: { web_app_url: https },
  approveSuggestedPost: { send_date: optional(secondsAhead(0, 2_678_400)) },
  declineSuggestedPost: { comment: characters(0, 128) },
  getUserPersonalChatMessages: { limit: between(1, 20) },
  createForumTopic: {
    name: characters(0, 128),
    icon_color: optional(oneOf(0x6fb9f0, 0xffd67e, 0xcb86db, 0x8eee98, 0xff93b2, 0xfb6f5f)),
  },
  editForumTopic: { name: characters(0, 128) },
  editGeneralForumTopic: { name: characters(1, 128) },
  setManagedBotAccessSettings: { added_user_ids: items(0, 10) },
  deleteBusinessMessages: { message_ids: items(1, 100) },
  setBusinessAccountName: { first_name: characters(1, 64), last_name: characters(0, 64) },
  setBusinessAccountUsername: { username: characters(0, 32) },
  setBusinessAccountBio: { bio: characters(0, 140) },
  transferBusinessAccountStars: { star_count: between(1, 10_000) },
  postStory: story,
  repostStory: story,
  editStory: story,
  getCustomEmojiStickers: { custom_emoji_ids: items(0, 200) },
  setStickerSetThumbnail: { format: stickerFormat },
  uploadStickerFile: { sticker_format: stickerFormat },
  createNewStickerSet: {
    name: all(characters(1, 64), matching('a name such as "cats_by_my_bot"', /^(?!.*__)[a-z]\w*_by_\w+$/i)),
    title: characters(1, 64),
    stickers: all(items(1, 50), each(sticker)),
  },
  addStickerToSet: { sticker },
  replaceStickerInSet: { sticker },
  setStickerSetTitle: { title: characters(1, 64) },
  setStickerEmojiList: { emoji_list },
  setStickerKeywords: { keywords },
  sendGift: { text: giftText },
  giftPremiumSubscription: {
    text: giftText,
    month_count: oneOf(...Object.keys(PREMIUM_PRICES)),
    star_count: must(
      "1000 for 3 months, 1500 for 6, or 2500 for 12",
      (stars, { siblings }) => stars === PREMIUM_PRICES[String(siblings.month_count)],
    ),
  },
  verifyUser: { custom_description: characters(0, 70) },
  verifyChat: { custom_description: characters(0, 70) },
};

const RULES = new Map(Object.entries(BY_METHOD).map(([method, rules]) => [method.toLowerCase(), fields(rules)]));

/** Throws Telegram's refusal for a call that is past a limit. */
export function checkLimits(world: World, method: string, params: Fields, isTestEnvironment: boolean): void {
  const chatType = world.rooms.get(Number(params.chat_id))?.chat.type;
  const context = { method, siblings: params, unixTime: unixTime(world), isTestEnvironment, chatType };
  ANY_METHOD(params, "", context);
  RULES.get(method.toLowerCase())?.(params, "", context);
}
