import type { StarTransaction } from "@grammyjs/types";
import { sender } from "../outgoing.js";
import { clamp, nested, type Params } from "../params.js";
import { enqueue } from "../queue.js";
import { badRequest } from "../refusal.js";
import { openRoom, post, privateChat } from "../rooms.js";
import { codePoints } from "../text/format.js";
import { type Bill, type Methods, newId, unixTime } from "../world.js";
import { answerQuery } from "./queries.js";

export const totalOf = (prices: { amount: number }[]) => prices.reduce((sum, { amount }) => sum + amount, 0);

function readBill(params: Params): Bill {
  if (codePoints(params.required("title")) > 32) throw badRequest("INVOICE_TITLE_INVALID");
  if (codePoints(params.required("description")) > 255) throw badRequest("INVOICE_DESCRIPTION_INVALID");
  const payload = params.required("payload");
  if (Buffer.byteLength(payload) > 128) throw badRequest("INVOICE_PAYLOAD_INVALID");
  const currency = params.required("currency");
  if (!/^[A-Z]{3}$/.test(currency)) throw badRequest("CURRENCY_INVALID");
  const prices = params.list("prices").map((value) => {
    const price = nested(value, "labeled price");
    return { label: price.required("label", "String"), amount: price.required("amount", "Number") };
  });
  const inStars = currency === "XTR";
  if (prices.length === 0) throw badRequest("there must be at least one price");
  if (inStars === Boolean(params.string("provider_token"))) throw badRequest("PAYMENT_PROVIDER_INVALID");
  if (inStars && prices.length > 1) throw badRequest("STARS_INVOICE_INVALID");
  if (totalOf(prices) <= 0 || !prices.every(({ amount }) => Number.isInteger(amount))) {
    throw badRequest("CURRENCY_TOTAL_AMOUNT_INVALID");
  }
  const needs = ["name", "phone_number", "email", "shipping_address"].filter((field) =>
    params.boolean(`need_${field}`),
  );
  return {
    payload,
    currency,
    prices,
    needs: inStars ? [] : needs,
    flexible: !inStars && params.boolean("is_flexible"),
  };
}

const readVerdict = (params: Params) =>
  params.boolean("ok") ? { ok: true } : { ok: false, error: params.required("error_message") };

const signed = ({ amount, source }: StarTransaction) => (source ? amount : -amount);

export const paymentMethods: Methods = {
  sendInvoice(world, params) {
    const bill = readBill(params);
    const { currency, prices } = bill;
    const total_amount = totalOf(prices);
    const pay = { text: currency === "XTR" ? `Pay ⭐${total_amount}` : `Pay ${currency}`, pay: true };
    const markup = params.json("reply_markup") as { inline_keyboard?: { pay?: boolean }[][] } | null | undefined;
    const first = markup?.inline_keyboard?.[0]?.[0];
    if (first && !first.pay) throw badRequest("REPLY_MARKUP_BUY_EMPTY");
    const [title = "", description = "", start_parameter = ""] = ["title", "description", "start_parameter"].map(
      (name) => params.string(name),
    );
    const message = sender(
      world,
      params,
    )({
      invoice: { title, description, start_parameter, currency, total_amount },
      ...(!first && { reply_markup: { inline_keyboard: [[pay]] } }),
    });
    world.bills.set(`${message.chat.id}:${message.message_id}`, bill);
    return message;
  },

  createInvoiceLink(world, params) {
    const bill = readBill(params);
    const subscriptionPeriod = params.integer("subscription_period") || undefined;
    const link = `https://t.me/$${newId(world)}`;
    world.bills.set(link, { ...bill, subscriptionPeriod });
    return link;
  },

  answerPreCheckoutQuery: (world, params) => answerQuery(world, params, "pre_checkout_query", readVerdict(params)),

  answerShippingQuery(world, params) {
    if (params.boolean("ok")) params.required("shipping_options");
    const options = params.list("shipping_options", "shipping options").map((value) => {
      const option = nested(value, "shipping option");
      option.required("title", "String");
      return { id: option.required("id", "String"), prices: option.required("prices", "Array") };
    });
    return answerQuery(world, params, "shipping_query", { ...readVerdict(params), options });
  },

  refundStarPayment(world, params) {
    const id = params.required("telegram_payment_charge_id");
    const charge = world.charges.get(id);
    if (charge?.user.id !== params.integer("user_id")) throw badRequest("CHARGE_NOT_FOUND");
    if (charge.refunded) throw badRequest("CHARGE_ALREADY_REFUNDED");
    charge.refunded = true;
    const { user, amount, payload } = charge;
    const receiver = { type: "user", transaction_type: "invoice_payment", user, invoice_payload: payload } as const;
    world.transactions.push({ id, amount, date: unixTime(world), receiver });
    const message = post(world, openRoom(world, privateChat(user)), world.bot, {
      refunded_payment: {
        currency: "XTR",
        total_amount: amount,
        invoice_payload: payload,
        telegram_payment_charge_id: id,
      },
    });
    enqueue(world, "message", message);
    return true;
  },

  getMyStarBalance: (world) => ({ amount: world.transactions.reduce((sum, entry) => sum + signed(entry), 0) }),

  getStarTransactions: (world, params) => ({
    transactions: world.transactions
      .slice(Math.max(0, params.integer("offset")))
      .slice(0, clamp(params.integer("limit", 100), 1, 100)),
  }),
};
