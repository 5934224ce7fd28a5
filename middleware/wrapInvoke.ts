import { stageBroadcast } from "../src/engine/broadcast/records.js";
import { guardAgainstResend } from "../src/engine/direct.js";
import { timerChanges } from "../src/engine/timers/changes.js";
import { warnOfCamelCase } from "../src/ops/camel-case.js";
import { callsOf, checkResponse } from "../src/response.js";
import type { BotRequest, Handler } from "../src/spec.js";
import { keepManifest } from "../src/transaction/manifest.js";
import { isInsideInvoke, runtimeFor } from "../src/transaction/run.js";
import { isPlainObject } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { type WithTx, withRun } from "./wrapTx.js";

/** Hands the response's calls and timers to the transaction. The calls go out after its commit. */
export function wrapInvoke<R extends BotRequest>(handler: Handler<R & WithTx>): Handler<R> {
  const app = withRun(async (request: R & WithTx, run) => {
    // An app used as another's handler leaves its effects to the outer one, or they would happen twice.
    if (isInsideInvoke(request)) return handler(request);

    const checkNotSent = guardAgainstResend(request);
    const response = await handler(withKeys(request, { runtime: runtimeFor(run, true) }));
    checkNotSent(response);
    // Handlers spread their effects together, and what a spread makes is slow to read.
    const effects: unknown = isPlainObject(response) ? withKeys(response, {}) : (response ?? {});
    checkResponse(effects);
    const calls = run.rewrites.splice(0).reduce((before, rewrite) => rewrite(before), callsOf(effects));
    for (const call of calls) warnOfCamelCase(call, run.host.logger);
    const timers = timerChanges(effects, request.update, request.tx.now);
    const outlivesCall =
      timers.length > 0 || effects.broadcast || calls.some((call) => call.onResult || call.onFailure);
    if (outlivesCall && !run.host.telegram) {
      throw new Error(
        "Timers, outcome events and broadcasts (schedule, cancel, onResult, onFailure, broadcast) need a server, " +
          "but this app was called directly. Run it with poll, webhook or testBot.",
      );
    }
    if (effects.broadcast) await stageBroadcast(request.tx, effects.broadcast, request.update);
    run.applied.responses.push(response ?? {});
    run.calls = run.calls.concat(calls);
    run.timers = run.timers.concat(timers);
    return response;
  });
  return keepManifest(handler, app);
}
