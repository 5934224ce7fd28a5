import { chatOf } from "../../src/ops/inspect.js";
import { reply } from "../../src/ops/reply.js";
import { refusePress } from "../../src/router/predicates/stale.js";
import type { BotRequest, BotResponse } from "../../src/spec.js";

/** Tells someone no, if they wait for an answer. A group's ordinary talk is not addressed to the bot, and gets none. */
export function turnAway(request: BotRequest, text: string): BotResponse | undefined {
  const { update } = request;
  if (update.callback_query) return refusePress(request, text);
  if (update.pre_checkout_query) {
    const pre_checkout_query_id = update.pre_checkout_query.id;
    return { op: "answerPreCheckoutQuery", request: { pre_checkout_query_id, ok: false, error_message: text } };
  }
  if (update.shipping_query) {
    const shipping_query_id = update.shipping_query.id;
    return { op: "answerShippingQuery", request: { shipping_query_id, ok: false, error_message: text } };
  }
  const { message } = update;
  const waits = message && (chatOf(update)?.type === "private" || (message.text ?? message.caption)?.startsWith("/"));
  return waits ? reply(update, text) : undefined;
}
