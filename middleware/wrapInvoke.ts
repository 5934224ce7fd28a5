import { stageBroadcasts } from "../src/engine/broadcast/records.js";
import { guardAgainstResend } from "../src/engine/direct.js";
import { stageTasks } from "../src/engine/tasks/jobs.js";
import { specsByName } from "../src/engine/tasks/registry.js";
import type { AnyTask } from "../src/engine/tasks/task.js";
import { timerChanges } from "../src/engine/timers/changes.js";
import { checkSchedule } from "../src/engine/timers/schedule.js";
import { warnOfCamelCase } from "../src/ops/camel-case.js";
import { checkOptionNames } from "../src/options.js";
import { broadcastsOf, callsOf, checkResponse, checkTasksSpelling } from "../src/response.js";
import { hasTaskEffects } from "../src/router/outcomes.js";
import type { BotRequest, Handler, Timer } from "../src/spec.js";
import { extendManifest, manifestOf } from "../src/transaction/manifest.js";
import { isInsideInvoke, runtimeInsideInvoke } from "../src/transaction/run.js";
import { isPlainObject } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { type WithTx, withRun } from "./wrapTx.js";

export interface InvokeEffects {
  /** The tasks that responses may start, and that a server is to run. */
  tasks?: readonly AnyTask[];
  /** Timers that repeat for the whole bot. Each start of a server sets new entries, and drops those that are gone. */
  schedule?: readonly Timer[];
}

/** Hands the response's calls, timers and tasks to the transaction. The calls go out after its commit. */
export function wrapInvoke<R extends BotRequest>(
  handler: Handler<R & WithTx>,
  options: InvokeEffects = {},
): Handler<R> {
  checkOptionNames(options, ["tasks", "schedule"], "wrapInvoke");
  const { tasks: own = [], schedule: ownSchedule = [] } = options;
  specsByName(own);
  checkSchedule(ownSchedule);
  const inner = manifestOf(handler);
  const tasks = [...own, ...(inner?.tasks ?? [])];
  const schedule = [...new Set([...ownSchedule, ...(inner?.schedule ?? [])])];
  if (inner?.schedule?.length) checkSchedule(schedule);
  const specs = specsByName(tasks);

  const app = withRun(async (request: R & WithTx, run) => {
    // If a wrapper hid this app's tasks and schedule from the server, it hears of them here.
    run.host.learn(manifest);
    // An app used as another's handler leaves its effects to the outer one, or they would happen twice.
    if (isInsideInvoke(request)) {
      // Reaching that app is not yet reaching a route of it.
      run.hasRouted = false;
      return handler(request);
    }

    const checkNotSent = guardAgainstResend(request);
    const response = await handler(withKeys(request, { runtime: runtimeInsideInvoke(run) }));
    checkNotSent(response);
    // Handlers spread their effects together, and what a spread makes is slow to read.
    const effects: unknown = isPlainObject(response) ? withKeys(response, {}) : (response ?? {});
    checkResponse(effects);
    const calls = run.rewrites.splice(0).reduce((before, rewrite) => rewrite(before), callsOf(effects));
    for (const call of calls) warnOfCamelCase(call, run.host.logger);
    const timers = timerChanges(effects, request.update, request.tx.now);
    const hasBroadcasts = broadcastsOf(effects).length > 0;
    const outlivesCall = timers.length > 0 || hasBroadcasts || calls.some((call) => call.onResult || call.onFailure);
    if (outlivesCall && !run.host.telegram) {
      throw new Error(
        "Timers, outcome events and broadcasts (schedule, cancel, onResult, onFailure, broadcast) need a server, " +
          "but this app was called directly. Run it with poll, webhook or testBot.",
      );
    }
    if (specs.size > 0) checkTasksSpelling(effects);
    if (hasTaskEffects(effects) || (specs.size > 0 && Reflect.get(effects, "tasks") !== undefined)) {
      await stageTasks(run, Reflect.get(effects, "tasks"), specs, request.update);
    }
    if (hasBroadcasts) await stageBroadcasts(request.tx, effects, request.update, run.host.logger);
    run.applied.responses.push(response ?? {});
    run.calls = run.calls.concat(calls);
    run.timers = run.timers.concat(timers);
    return response;
  });
  const manifest = extendManifest(handler, app, { tasks, schedule });
  return app;
}
