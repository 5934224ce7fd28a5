import { type BotRequest, type Handler, keepManifest, type Params, placeOf, type RouteData } from "../../src/core.js";
import { checkOptionNames, checkPositive } from "./check.js";

type ChatAction = Params<"sendChatAction">["action"];

declare module "../../src/spec.js" {
  interface RouteData {
    /** What `wrapTyping` shows for this route in place of "typing", or false for nothing. */
    typing?: ChatAction | false;
  }
}

export interface TypingOptions {
  /** A handler that ends sooner shows nothing. By default 500. */
  afterMs?: number;
  /** Telegram clears the status after five seconds, so it is sent again. By default 4,000. */
  everyMs?: number;
}

/** Shows "typing" while a slow handler works on a message or a button press. */
export function wrapTyping<R extends BotRequest>(handler: Handler<R>, options: TypingOptions = {}): Handler<R> {
  checkOptionNames(options, ["afterMs", "everyMs"], "wrapTyping");
  const { afterMs = 500, everyMs = 4000 } = options;
  if (afterMs !== 0) checkPositive(afterMs, "The afterMs of wrapTyping");
  checkPositive(everyMs, "The everyMs of wrapTyping");

  const wrapped: Handler<R> = async (request: R & { route?: RouteData }) => {
    const { update, client, signal } = request;
    const action = request.route?.typing ?? "typing";
    const someoneWaits = update.message ?? update.business_message ?? update.callback_query?.message;
    const place = someoneWaits && placeOf(update);
    // Telegram shows no status in a channel's direct messages.
    if (!action || !place || place.direct_messages_topic_id) return handler(request);

    let latest: AbortController | undefined;
    const show = () => {
      if (signal?.aborted) return;
      latest?.abort();
      latest = new AbortController();
      const call = { op: "sendChatAction", request: { ...place, action } } as const;
      client.invoke(call, { retry: "none", signal: latest.signal }).catch(() => {});
      timer = setTimeout(show, everyMs).unref();
    };
    let timer = setTimeout(show, afterMs).unref();
    try {
      return await handler(request);
    } finally {
      clearTimeout(timer);
      // A status that arrived after the answer would linger for five seconds.
      latest?.abort();
    }
  };
  return keepManifest(handler, wrapped);
}
