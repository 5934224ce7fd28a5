import type { Op, Update } from "../api.js";

/** What a user who is waiting on a query gets when its handler fails, or its answer is skipped. */
export function lastResort({ callback_query, pre_checkout_query, shipping_query }: Update): Op[] {
  const refusal = { ok: false, error_message: "Sorry, the order could not be confirmed. Please try again." };
  if (pre_checkout_query) {
    return [{ op: "answerPreCheckoutQuery", request: { pre_checkout_query_id: pre_checkout_query.id, ...refusal } }];
  }
  if (shipping_query)
    return [{ op: "answerShippingQuery", request: { shipping_query_id: shipping_query.id, ...refusal } }];
  return callback_query ? [{ op: "answerCallbackQuery", request: { callback_query_id: callback_query.id } }] : [];
}
