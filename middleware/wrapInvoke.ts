import { callsOf, checkResponse } from "../src/response.js";
import { stageBroadcast } from "../src/server/broadcast/records.js";
import { sentDirectly } from "../src/server/direct.js";
import { isInsideInvoke, runtimeFor } from "../src/server/runtime.js";
import { timerChanges } from "../src/server/timers.js";
import type { BotRequest, Handler } from "../src/spec.js";
import { keepingMount } from "../src/storage/state.js";
import { isPlainObject } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { type WithTx, withRun } from "./wrapTx.js";

/** Hands the response's calls and timers to the transaction. The calls go out after its commit. */
export function wrapInvoke<R extends BotRequest>(handler: Handler<R & WithTx>): Handler<R> {
  const app = withRun(async (request: R & WithTx, run) => {
    // An app used as another's handler leaves its effects to the outer one, or they would happen twice.
    if (isInsideInvoke(request)) return handler(request);

    const sentBefore = sentDirectly.get(request.update);
    const response = await handler(withKeys(request, { runtime: runtimeFor(run, true) }));
    const sent = sentDirectly.get(request.update);
    if (sent !== sentBefore && sent?.response === response) {
      throw new Error(
        "A handler returned the response of an app that it called with no runtime, and that has carried it out. " +
          "Pass the whole request, as in app(request) or app({ ...request, update }).",
      );
    }
    // Handlers spread their effects together, and what a spread makes is slow to read.
    const effects: unknown = isPlainObject(response) ? withKeys(response, {}) : (response ?? {});
    checkResponse(effects);
    const calls = run.fits.splice(0).reduce((fitted, adjust) => adjust(fitted), callsOf(effects));
    const timers = timerChanges(effects, request.update, request.tx.now);
    const outlivesCall =
      timers.length > 0 || effects.broadcast || calls.some((call) => call.onResult || call.onFailure);
    if (outlivesCall && !run.host.server) {
      throw new Error(
        "Timers, outcome events and broadcasts (schedule, cancel, onResult, onFailure, broadcast) need a server, " +
          "but this app was called directly. Run it with poll, webhook or testBot.",
      );
    }
    if (effects.broadcast) await stageBroadcast(request.tx, effects.broadcast, request.update);
    run.taken.responses.push(response ?? {});
    run.calls = run.calls.concat(calls);
    run.timers = run.timers.concat(timers);
    return response;
  });
  return keepingMount(handler, app);
}
