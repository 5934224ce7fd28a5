import type { AppRequest, Awaitable, BotRequest, BotResponse, Handler } from "../src/spec.js";
import { checkFunction } from "./checkArgument.js";
import { type WithTx, wrapTx } from "./wrapTx.js";

/** Answers with what `recover` returns when the handler throws. What the handler wrote is undone first. */
export function wrapCatch<R extends BotRequest = AppRequest>(
  handler: Handler<R & WithTx>,
  recover: (error: unknown, request: R) => Awaitable<BotResponse<R> | undefined>,
): Handler<R> {
  checkFunction(recover, "[wrapCatch, (error, request) => response]");
  const attempt = wrapTx(handler);

  return wrapTx<R>(async (request) => {
    try {
      return await attempt(request);
    } catch (error) {
      // After an abort the server takes no response, so there is nothing to recover.
      if (request.signal.aborted) throw error;
      return recover(error, request) as never;
    }
  });
}
