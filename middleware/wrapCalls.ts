import type { Op } from "../src/api.js";
import { messageOf } from "../src/ops/inspect.js";
import { splitCall } from "../src/ops/split.js";
import { checkOptionNames } from "../src/options.js";
import { optional } from "../src/response.js";
import { refusePress, type StaleText } from "../src/router/predicates/stale.js";
import type { BotRequest, Handler } from "../src/spec.js";
import { extendManifest } from "../src/transaction/manifest.js";
import { rewriteCalls } from "../src/transaction/run.js";
import { checkTtl } from "../src/transaction/tx.js";
import { isPayloadKey, readPayload, storePayloads } from "./payloads.js";
import { type WithTx, wrapTx } from "./wrapTx.js";

export interface CallsOptions {
  /** How long a button's payload of over 64 bytes is kept after it was last sent. By default 30 days. */
  payloadTtlMs?: number;
  /** The answer to a press of a button whose payload has expired. */
  staleText?: StaleText;
}

const THIRTY_DAYS = 30 * 24 * 3600 * 1000;

/** The answer goes first, so that the spinner stops at once, even if a later call fails. */
function withAnswer(calls: Op[], callback_query_id: string): Op[] {
  const answers = (call: Op) =>
    call.op === "answerCallbackQuery" && call.request?.callback_query_id === callback_query_id;
  if (calls.some(answers)) return calls;
  return [optional({ op: "answerCallbackQuery", request: { callback_query_id } }), ...calls];
}

/** Fits a response's calls to Telegram: splits long text, stores long button payloads, and answers every press. */
export function wrapCalls<R extends BotRequest>(handler: Handler<R & WithTx>, options: CallsOptions = {}): Handler<R> {
  checkOptionNames(options, ["payloadTtlMs", "staleText"], "wrapCalls");
  const { payloadTtlMs = THIRTY_DAYS, staleText } = options;
  checkTtl(payloadTtlMs);

  const app = wrapTx<R>((request) => {
    const { update, tx } = request;
    const press = update.callback_query;
    // As a function, because two chats that write the same payload are not in conflict.
    const keep = (key: string, data: string) => tx.write(key, () => data, { ttlMs: payloadTtlMs });
    rewriteCalls(request, (calls) => {
      const fitted = calls.flatMap((call) => splitCall(storePayloads(call, keep), messageOf(update)));
      return press ? withAnswer(fitted, press.id) : fitted;
    });
    if (!press || !isPayloadKey(press.data)) return handler(request);

    return readPayload(press.data, tx).then((data) =>
      data === undefined
        ? refusePress(request, staleText)
        : handler({ ...request, update: { ...update, callback_query: { ...press, data } } }),
    ) as ReturnType<typeof handler>;
  });
  extendManifest(handler, app, {
    storePayloads: (call, keep) => storePayloads(call, (key, data) => keep(key, data, payloadTtlMs)),
  });
  return app;
}
