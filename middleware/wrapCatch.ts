import type { AppRequest, BotRequest, Handler } from "../src/spec.js";
import type { Adding, Wrapped } from "./adding.js";
import { checkFunction } from "./checkArgument.js";
import { type WithTx, wrapTx } from "./wrapTx.js";

type Recover<R> = (error: unknown, request: R) => ReturnType<Handler<R>>;

const USAGE = "wrapCatch((error, request) => response)";

/** Answers with what `recover` returns when the handler throws. What the handler wrote is undone first. */
export function wrapCatch<R = AppRequest>(recover: Recover<R>): Adding<unknown>;
export function wrapCatch<R extends BotRequest>(handler: Handler<R & WithTx>, recover: Recover<R>): Wrapped<R>;
export function wrapCatch(...args: unknown[]): unknown {
  const recover = args.at(-1) as Recover<BotRequest>;
  checkFunction(recover, USAGE);

  function apply(handler: Handler): Handler {
    checkFunction(handler, USAGE);
    const attempt = wrapTx(handler);
    return wrapTx(async (request) => {
      try {
        return await attempt(request);
      } catch (error) {
        // After an abort the server takes no response, so there is nothing to recover.
        if (request.signal.aborted) throw error;
        return recover(error, request);
      }
    });
  }
  return args.length > 1 ? apply(args[0] as Handler) : apply;
}
