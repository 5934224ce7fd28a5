import type { ShippingOption } from "@grammyjs/types";
import { kindOf, type Op, type Update } from "../../src/core.js";
import { checkFilled, checkPrices, checkText, checkWhole, type Outcomes, outcomesOf } from "./check.js";

function queryId(builder: string, update: Update, kind: "pre_checkout_query" | "shipping_query"): string {
  const query = update?.[kind];
  if (query) return query.id;
  throw new TypeError(`${builder} needs a ${kind}, and this ${kindOf(update) ?? "empty"} update has none.`);
}

/** Lets the payment go ahead. It may still fail, so deliver only on `successful_payment`. */
export function acceptCheckout(update: Update): Op<"answerPreCheckoutQuery"> {
  const pre_checkout_query_id = queryId("acceptCheckout", update, "pre_checkout_query");
  return { op: "answerPreCheckoutQuery", request: { pre_checkout_query_id, ok: true } };
}

/** Stops the payment, and shows the buyer why. */
export function refuseCheckout(update: Update, reason: string): Op<"answerPreCheckoutQuery"> {
  const pre_checkout_query_id = queryId("refuseCheckout", update, "pre_checkout_query");
  checkText("refuseCheckout: reason", reason);
  return { op: "answerPreCheckoutQuery", request: { pre_checkout_query_id, ok: false, error_message: reason } };
}

/** Offers the ways to ship to the buyer's address. */
export function answerShipping(update: Update, options: readonly ShippingOption[]): Op<"answerShippingQuery"> {
  const shipping_query_id = queryId("answerShipping", update, "shipping_query");
  checkFilled("answerShipping: options", options);
  for (const [index, option] of options.entries()) {
    const field = `answerShipping: options[${index}]`;
    checkText(`${field}.id`, option?.id);
    checkText(`${field}.title`, option.title);
    checkPrices(`${field}.prices`, option.prices);
    if (options.findIndex(({ id }) => id === option.id) < index) throw new TypeError(`${field}.id must be unique.`);
  }
  return { op: "answerShippingQuery", request: { shipping_query_id, ok: true, shipping_options: options } };
}

export function refuseShipping(update: Update, reason: string): Op<"answerShippingQuery"> {
  const shipping_query_id = queryId("refuseShipping", update, "shipping_query");
  checkText("refuseShipping: reason", reason);
  return { op: "answerShippingQuery", request: { shipping_query_id, ok: false, error_message: reason } };
}

/** Gives a payment in Stars back. Telegram then reports it as a `refunded_payment` message. */
export function refund(userId: number, chargeId: string, outcomes?: Outcomes): Op<"refundStarPayment"> {
  checkWhole("refund: userId", userId, 1);
  checkText("refund: chargeId", chargeId);
  const request = { user_id: userId, telegram_payment_charge_id: chargeId };
  return { op: "refundStarPayment", request, ...outcomesOf(outcomes) };
}
