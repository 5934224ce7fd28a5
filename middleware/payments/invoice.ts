import type { LabeledPrice } from "@grammyjs/types";
import { kindOf, messageOf, type Op, type Params, placeOf, type Update } from "../../src/core.js";
import { checkPrices, checkText, checkWhole, type Outcomes, outcomesOf } from "./check.js";

type Shared = Omit<Params<"createInvoiceLink">, "business_connection_id" | "subscription_period">;
type Pricing = "currency" | "prices" | "provider_token";

/** What is for sale: at a number of `stars`, or at `prices` in a provider's currency. `payload` comes back with the payment. */
export type Invoice = Omit<Shared, Pricing> &
  (
    | { stars: number; currency?: undefined; prices?: undefined; provider_token?: undefined }
    | { stars?: undefined; currency: string; prices: readonly LabeledPrice[]; provider_token?: string }
  );

const STARS = "XTR";

/** Sends an invoice to the update's chat. */
export function replyInvoice(
  update: Update,
  invoice: Invoice,
  extra: Partial<Omit<Params<"sendInvoice">, keyof Shared>> & Outcomes = {},
): Op<"sendInvoice"> {
  const { onResult, onFailure, chat_id, ...params } = extra;
  if ("inline_keyboard" in params || "replyMarkup" in params) {
    throw new TypeError("replyInvoice takes a keyboard as { reply_markup: keyboard }.");
  }
  const first = params.reply_markup?.inline_keyboard?.[0]?.[0];
  if (first && !("pay" in first)) {
    throw new TypeError("replyInvoice: the first button of reply_markup must be { text, pay: true }.");
  }
  const request = { ...destination(update, chat_id), ...invoiceParams("replyInvoice", invoice), ...params };
  return { op: "sendInvoice", request, ...outcomesOf({ onResult, onFailure }) };
}

/** Asks for a link that opens the invoice. Pass it to `client.invoke`, or give it an `onResult`. */
export function invoiceLink(
  invoice: Invoice,
  extra: Omit<Params<"createInvoiceLink">, keyof Shared> & Outcomes = {},
): Op<"createInvoiceLink"> {
  const { onResult, onFailure, ...params } = extra;
  const request = { ...invoiceParams("invoiceLink", invoice), ...params };
  const period = request.subscription_period;
  // Which periods work is Telegram's to say: its test environment has shorter ones.
  if (period !== undefined) checkWhole("invoiceLink: subscription_period", period, 1);
  if (period !== undefined && request.currency !== STARS) {
    throw new RangeError("invoiceLink: subscription_period must be 2592000, on an invoice in Stars.");
  }
  return { op: "createInvoiceLink", request, ...outcomesOf({ onResult, onFailure }) };
}

function destination(update: Update, chat_id: number | string | undefined) {
  const place = placeOf(update);
  if (chat_id !== undefined && (chat_id !== place?.chat_id || place.business_connection_id)) return { chat_id };
  if (!place)
    throw new TypeError(`replyInvoice has no chat to write to in this ${kindOf(update)} update. Give chat_id.`);
  const ephemeral = chat_id === undefined && messageOf(update)?.ephemeral_message_id !== undefined;
  if (place.business_connection_id || ephemeral) {
    throw new TypeError("replyInvoice cannot answer in a business chat or ephemerally. Reply with an invoiceLink.");
  }
  return place;
}

function invoiceParams(builder: string, invoice: Invoice): Shared {
  checkText(`${builder}: title`, invoice?.title, 32);
  checkText(`${builder}: description`, invoice.description, 255);
  checkText(`${builder}: payload`, invoice.payload, 128, "bytes");
  const { stars, ...params } = invoice;
  if ((stars === undefined) === (invoice.currency === undefined && invoice.prices === undefined)) {
    throw new TypeError(`${builder}: an invoice must have either stars, or currency and prices.`);
  }
  if (stars !== undefined) checkWhole(`${builder}: stars`, stars, 1);
  const inStars = stars && { currency: STARS, prices: [{ label: invoice.title, amount: stars }] };
  const priced = { ...params, ...inStars } as Shared;
  checkPricing(builder, priced);
  checkTips(builder, priced);
  return priced;
}

function checkPricing(builder: string, { currency, prices, provider_token }: Shared): void {
  if (!/^[A-Z]{3}$/.test(currency))
    throw new TypeError(`${builder}: currency must be 3 capital letters, such as "EUR".`);
  checkWhole(`${builder}: the total of prices`, checkPrices(`${builder}: prices`, prices), 1);
  if (currency !== STARS) checkText(`${builder}: provider_token, which @BotFather gives,`, provider_token as string);
  else if (provider_token) throw new TypeError(`${builder}: an invoice in Stars must have no provider_token.`);
  else if (prices.length > 1) throw new RangeError(`${builder}: prices in Stars must have exactly 1 item.`);
}

function checkTips(builder: string, { currency, max_tip_amount = 0, suggested_tip_amounts: tips = [] }: Shared): void {
  checkWhole(`${builder}: max_tip_amount`, max_tip_amount, 0);
  if (max_tip_amount > 0 && currency === STARS) throw new TypeError(`${builder}: Stars allow no max_tip_amount.`);
  if (tips.length > 4) throw new RangeError(`${builder}: suggested_tip_amounts must have at most 4 items.`);
  for (const [index, tip] of tips.entries()) {
    const field = `${builder}: suggested_tip_amounts[${index}], rising and within max_tip_amount,`;
    checkWhole(field, tip, (tips[index - 1] ?? 0) + 1, max_tip_amount);
  }
}
