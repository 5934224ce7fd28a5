// A job's life: its handler runs, state and calls are committed as one, the calls are sent, and it is deleted.
import type { Op, Update } from "../api.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { BotRequest } from "../spec.js";
import type { Change, JobStep } from "../storage/backend.js";
import { albumIdOf, gatherAlbum } from "./album.js";
import type { Active, Engine } from "./engine.js";
import { decodeBody, decodeCalls, encodeCalls } from "./job-codec.js";
import { lastResort } from "./last-resort.js";
import { inLane, migrationOf, moveChatWhenQuiet } from "./migration.js";
import { record, report } from "./record.js";
import { sendCalls } from "./send.js";
import { isConvicted, isSuspect } from "./suspects.js";
import { INTERRUPTED } from "./telling.js";
import { type Committed, transact } from "./transact.js";

// Telegram waits ten seconds for a checkout's answer, and the refusal has to get there too.
const CHECKOUT_DEADLINE_MS = 8_000;

function limitCheckout(engine: Engine, { job, watch }: Active, update: Update): NodeJS.Timeout | undefined {
  if (!update.pre_checkout_query && !update.shipping_query) return undefined;
  const late = new Error(
    "A checkout query had no response within 8 seconds, so it is refused. Make its handler faster.",
  );
  return setTimeout(() => watch.isRunning() && watch.abort(late), job.at + CHECKOUT_DEADLINE_MS - engine.now());
}

function trace(engine: Engine, request: BotRequest, { response, calls, run, writes, replaced }: Committed<unknown>) {
  const changes = writes.map(({ key, entry }) => ({ key, before: replaced.get(key)?.value, after: entry?.value }));
  engine.probe.trace?.({ request, routes: run.matched, response, calls, timers: run.timers, changes });
}

/** Resolves to the calls that were committed, or to nothing if the job is no longer ours. */
async function handle(
  engine: Engine,
  active: Active,
  request: BotRequest,
  absorb?: number[],
): Promise<Op[] | undefined> {
  const { id } = active.job;
  function commitCalls(calls: Op[]): Change {
    const job: JobStep = calls.length > 0 ? { id, set: { calls: encodeCalls(calls), sent: 0 } } : { id, finish: true };
    return { job, absorb };
  }

  const checkoutTimer = limitCheckout(engine, active, request.update);
  try {
    const committed = await transact(engine, request, engine.app, active.watch, commitCalls);
    if (committed.verdict !== "ok") return undefined;
    engine.warnOfUntaken(committed.response, committed.run);
    if (engine.probe.trace) trace(engine, request, committed);
    return committed.calls;
  } catch (error) {
    if (active.abandoned) return undefined;
    if (!(error === active.watch.signal.reason && (error as Error).name === INTERRUPTED)) {
      engine.monitor.totals.handlerErrors++;
      report(engine, error, request, "A handler failed, so nothing of its response takes effect.");
    }
    engine.probe.trace?.({ request, routes: [], calls: [], timers: [], changes: [], error });
    const calls = lastResort(request.update).map(optional);
    return (await record(engine, active, commitCalls(calls))) ? calls : undefined;
  } finally {
    clearTimeout(checkoutTimer);
  }
}

function setAside(engine: Engine, active: Active, reason: string): Promise<boolean> {
  const { id, lane, body, calls } = active.job;
  engine.monitor.totals.setAside++;
  engine.monitor.noteError(reason);
  engine.logger.error({ lane, reason }, "An update is set aside. See server.parked() and server.retryParked(id).");
  return record(engine, active, { job: { id, finish: true }, park: { kind: "update", lane, body, calls, reason } });
}

/** Resolves to whether the job is finished. */
async function carryThrough(engine: Engine, active: Active, request: BotRequest): Promise<boolean> {
  const { job, watch } = active;
  if (job.calls !== undefined) return sendCalls(engine, active, request, decodeCalls(job.calls), job);
  if (isConvicted(job)) return setAside(engine, active, "The process died again and again while handling it.");

  const migration = migrationOf(request.update);
  if (migration) await moveChatWhenQuiet(engine, migration, watch.signal);
  let absorb: number[] | undefined;
  if (engine.limits.albumWaitMs > 0 && albumIdOf(request.update)) {
    const { parts, ...gathered } = await gatherAlbum(engine, job, request.update, watch.signal);
    Object.assign(request, gathered);
    active.updateIds = parts.map(({ update }) => update.update_id);
    absorb = parts.map((part) => part.job.id).filter((id) => id !== job.id);
  }

  const handleAlone = async () => {
    const marked = await record(engine, active, { job: { id: job.id, set: { sent: job.sent + 1 } } });
    return marked ? handle(engine, active, request, absorb) : undefined;
  };
  const calls = await (isSuspect(job)
    ? engine.quarantine.alone(handleAlone)
    : engine.quarantine.together(() => handle(engine, active, request, absorb)));
  if (!calls?.length) return calls !== undefined;
  return sendCalls(engine, active, request, calls, { sent: 0, inFlight: false });
}

/** Never rejects. */
export async function runJob(engine: Engine, active: Active): Promise<void> {
  const { job } = active;
  let isEvent = false;
  try {
    const { update, queued } = decodeBody(job.body);
    isEvent = update.event !== undefined;
    active.updateIds = isEvent ? [] : [update.update_id];
    const wasQueued = queued === true || (!isEvent && job.at < engine.status.startedAt);
    const request = { update: inLane(update, job.lane), client: engine.server.client, queued: wasQueued };
    if (!(await carryThrough(engine, active, request))) return;
  } catch (error) {
    // Only a damaged job gets here, or one whose server has halted.
    if (active.abandoned || !(await setAside(engine, active, messageOfError(error)))) return;
  }
  if (isEvent) engine.monitor.totals.events++;
  engine.monitor.totals.updates += active.updateIds.length;
  engine.monitor.observeLatency(Math.max(0, engine.now() - job.at));
  for (const updateId of active.updateIds) engine.intake.finished?.(updateId);
}
