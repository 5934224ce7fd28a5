import { lastResort } from "../../src/engine/calls.js";
import { callsOf, combine, optional } from "../../src/response.js";
import type { AppRequest, BotRequest, BotResponse, Handler } from "../../src/spec.js";
import { keepManifest } from "../../src/transaction/manifest.js";
import type { Adding } from "../adding.js";
import { checkFunction, madeBy } from "../checkArgument.js";
import { type WithTx, wrapTx } from "../wrapTx.js";

type Recover<R> = (error: unknown, request: R) => ReturnType<Handler<R>>;

const USAGE = "wrapCatch((error, request) => response)";

/** Refuses a checkout or shipping query that the response leaves unanswered, so that the buyer is not kept waiting. */
function withRefusal({ update }: BotRequest, response: BotResponse | undefined): BotResponse | undefined {
  const [refusal] = update.callback_query ? [] : lastResort(update);
  if (!refusal || callsOf(combine(response)).some(({ op }) => op === refusal.op)) return response;
  return combine({ ops: [optional(refusal)] }, response);
}

/** Answers with what `recover` returns when the handler throws. What the handler wrote is undone first. */
export function wrapCatch<R = AppRequest>(recover: Recover<R>): Adding<unknown>;
export function wrapCatch<R extends BotRequest>(
  handler: Handler<R & WithTx>,
  recover: Recover<R>,
): Handler<R> & { name: string };
export function wrapCatch(...args: unknown[]): unknown {
  const recover = args.at(-1) as Recover<BotRequest>;
  checkFunction(recover, USAGE);

  function apply(handler: Handler): Handler {
    checkFunction(handler, USAGE);
    const attempt = wrapTx(handler);
    const outer: Handler = wrapTx(async (request) => {
      try {
        return await attempt(request);
      } catch (error) {
        // After an abort the server takes no response, so there is nothing to recover.
        if (request.signal.aborted) throw error;
        return withRefusal(request, (await recover(error, request)) as BotResponse | undefined);
      }
    });
    return keepManifest(handler, outer);
  }
  return args.length > 1 ? apply(args[0] as Handler) : madeBy(wrapCatch, USAGE, apply);
}
