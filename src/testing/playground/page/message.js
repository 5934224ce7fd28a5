import { attachment } from "./attachments.js";
import { button, h, icon } from "./dom.js";
import { inlineKeyboard } from "./keyboards.js";
import { formatted } from "./text.js";
import { clock, price, summary } from "./words.js";

function noticeOf(message) {
  const { from, successful_payment: paid, refunded_payment: refunded, left_chat_member: left } = message;
  if (paid) return `${from.first_name} paid ${price(paid)}`;
  if (refunded) return `${price(refunded)} was refunded`;
  if (left) return left.id === from.id ? `${left.first_name} left` : `${from.first_name} removed ${left.first_name}`;
  if (message.new_chat_members) return `${message.new_chat_members.map((user) => user.first_name).join(", ")} joined`;
  if (message.pinned_message) return `${from.first_name} pinned “${summary(message.pinned_message)}”`;
  if (message.new_chat_title) return `The group is now called “${message.new_chat_title}”`;
}

function heading({ from, chat, via_bot, forward_origin: origin, reply_to_message: parent }, isOwn) {
  const source = origin?.sender_user?.first_name ?? (origin?.chat ?? origin?.sender_chat)?.title ?? "someone";
  return [
    h("p", { class: chat.type === "private" || isOwn ? "unseen" : "author" }, from?.first_name),
    via_bot && h("p", { class: "author" }, `via @${via_bot.username}`),
    origin && h("p", { class: "author" }, `Forwarded from ${source}`),
    parent && h("p", { class: "parent" }, h("b", {}, parent.from?.first_name), h("span", {}, summary(parent))),
  ];
}

function tools(message, isOwn, { compose }) {
  const tool = (name, label) =>
    button({ class: "round", "aria-label": label, title: label, onclick: () => compose[name](message) }, icon(name));
  const isEditable = isOwn && (message.text || message.file);
  return h("div", { class: "tools" }, tool("reply", "Reply"), isEditable && tool("edit", "Edit"));
}

export function drawDraft({ text, entities }, { compose }) {
  const content = text ? formatted(text, entities, compose.command) : h("span", { class: "thinking" }, "Thinking…");
  const bubble = h("div", { class: "bubble" }, content, h("small", { class: "when" }, "draft"));
  return h("article", { class: "message draft", "aria-busy": "true" }, h("div", { class: "body" }, bubble));
}

/** `user` is whoever is looking: `{ id, act, compose }`. */
export function drawMessage(message, user) {
  const notice = noticeOf(message);
  if (notice) return h("p", { class: "notice" }, notice);
  const isOwn = message.from?.id === user.id;
  const text = message.text ?? message.caption;
  const bubble = h(
    "div",
    { class: "bubble" },
    heading(message, isOwn),
    attachment(message, user.act) ?? (!text && summary(message)),
    text && formatted(text, message.entities ?? message.caption_entities, user.compose.command),
    message.reactions.map((emoji) => h("span", { class: "reaction" }, emoji)),
    h("small", { class: "when" }, message.edit_date && "edited ", clock(message.date * 1000)),
  );
  const receipts = message.paidBy?.map((name) =>
    h(
      "p",
      { class: "notice" },
      `${name} paid ${price(message.invoice)}. The bot hears of it in its chat with ${name}.`,
    ),
  );
  const body = h("div", { class: "body" }, bubble, inlineKeyboard(message, user), receipts);
  return h("article", { class: isOwn ? "message own" : "message" }, body, tools(message, isOwn, user));
}
