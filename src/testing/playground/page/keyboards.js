// Both kinds of keyboard, and what a press shows.
import { button, h, isSafeUrl, link } from "./dom.js";
import { closeDialog, dialog, toast } from "./notices.js";
import { price } from "./words.js";

function showPressed({ text, show_alert, url, copied, checkout } = {}) {
  if (checkout && !checkout.ok) dialog("Payment declined", h("p", {}, checkout.error));
  else if (url) dialog("Open this link?", h("p", {}, link(url, {}, url)));
  else if (text && show_alert) dialog("The bot says", h("p", {}, text));
  else if (text) toast(text);
  else if (copied) {
    navigator.clipboard.writeText(copied).then(
      () => toast("Copied"),
      () => dialog("Copy this", h("p", {}, copied)),
    );
  }
}

function confirmPayment(invoice, pay) {
  const onclick = () => {
    closeDialog();
    pay();
  };
  const terms = h("div", {}, h("p", {}, invoice.description), h("small", {}, "A test payment: nothing is charged."));
  dialog(invoice.title, terms, button({ class: "primary", onclick }, `Pay ${price(invoice)}`));
}

function inlineKey(message, key, place, { act, compose }) {
  const url = key.url ?? key.web_app?.url ?? key.login_url?.url;
  if (isSafeUrl(url)) return link(url, { class: "key" }, key.text);
  const query = key.switch_inline_query_current_chat ?? key.switch_inline_query;
  const press = async () => showPressed(await act({ type: "press", message: message.message_id, ...place, key }));
  const onclick = () => {
    if (query !== undefined) compose.inline(query);
    else if (key.pay && message.invoice) confirmPayment(message.invoice, press);
    else press();
  };
  return button({ class: "key", "data-means": JSON.stringify([message.message_id, key]), onclick }, key.text);
}

const rowsOf = (rows, draw) =>
  rows.map((keys, row) => h("div", { class: "keys" }, ...keys.map((key, column) => draw(key, { row, column }))));

export function inlineKeyboard(message, user) {
  const rows = rowsOf(message.reply_markup?.inline_keyboard ?? [], (key, at) => inlineKey(message, key, at, user));
  if (rows.length > 0 || !message.invoice) return rows;
  // Telegram gives an invoice with no keyboard a button of its own.
  const pay = async () => showPressed({ checkout: await user.act({ type: "pay", message: message.message_id }) });
  const onclick = () => confirmPayment(message.invoice, pay);
  return h("div", { class: "keys" }, button({ class: "key", onclick }, `Pay ${price(message.invoice)}`));
}

export function replyKeyboard({ keyboard }, { act }) {
  function draw(key, place) {
    const onclick = async () => showPressed(await act({ type: "key", ...place, key }));
    return button({ class: "key", "data-means": JSON.stringify(key), onclick }, key.text ?? key);
  }
  return h("div", {}, rowsOf(keyboard, draw));
}
