// A job's life, top to bottom: it is claimed, handled, committed, delivered and recorded.
import type { Op, Update } from "../api.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { ListedRoute } from "../router/routes.js";
import type { BotRequest } from "../spec.js";
import type { Backend, Change, JobStep, TimerChange } from "../storage/backend.js";
import type { Host } from "../transaction/run.js";
import { type Committed, transact } from "../transaction/transact.js";
import { makeUnappliedWarning } from "../transaction/unapplied.js";
import { lastResort } from "./calls.js";
import { albumIdOf, gatherAlbum } from "./chats/album.js";
import { inLane, moveChatWhenQuiet, upgradeOf } from "./chats/group-upgrade.js";
import { type Interrupts, wasInterrupted } from "./chats/interrupt.js";
import { type CallTrace, type Delivery, makeDeliver } from "./deliver.js";
import type { Intake } from "./inbox.js";
import { decodeBody, decodeCalls, encodeCalls } from "./job-codec.js";
import type { Monitor } from "./monitor.js";
import { isPoison, makePoisonTrials } from "./poison.js";
import type { Claim } from "./queue.js";
import { makeSupervisors, type Supervisor } from "./supervisor.js";
import type { Telegram } from "./telegram.js";

// Telegram waits ten seconds for a checkout's answer, and the refusal has to get there too.
const CHECKOUT_DEADLINE_MS = 8_000;
const CHECKOUT_IS_LATE =
  "A checkout query had no response within 8 seconds, so it is refused. Make its handler faster.";

/** An app, as a server sees it: its effects reach the server through `request.runtime`. */
export type App = (request: BotRequest) => unknown;

/** What became of one update in the app. */
export interface Trace {
  request: BotRequest;
  routes: ListedRoute[];
  response?: unknown;
  calls: Op[];
  timers: TimerChange[];
  changes: { key: string; before: unknown; after: unknown }[];
  error?: unknown;
}

export interface JobParts {
  host: Host;
  telegram: Telegram;
  monitor: Monitor;
  intake: Intake;
  interrupts: Interrupts;
  readLane: Backend["lane"];
}

export interface JobOptions {
  concurrency: number;
  deadlineMs: number;
  albumWaitMs: number;
  startedAt: number;
  halted: AbortSignal;
  trace?(trace: Trace): void;
  traceCall?(call: CallTrace): void;
}

/** A job that this process is working on. */
interface Work extends Delivery {
  supervisor: Supervisor;
  /** The jobs of the rest of its album, which its commit deletes. */
  absorb?: number[];
}

export function makeJobRunner(app: App, parts: JobParts, options: JobOptions) {
  const { host, telegram, monitor, intake, interrupts, readLane } = parts;
  const supervise = makeSupervisors(options, monitor);
  const trial = makePoisonTrials();
  const deliver = makeDeliver(telegram, intake, monitor, options.traceCall);
  const warnOfUnapplied = makeUnappliedWarning(host.logger);

  /** 1. Claimed, by queue.ts. Never rejects. */
  async function runJob(claim: Claim): Promise<void> {
    const { job } = claim;
    let work: Work | undefined;
    try {
      work = open(claim);
      // A job that has calls was committed before a restart, so its handler does not run again.
      const calls = job.calls === undefined ? await handle(work) : decodeCalls(job.calls);
      if (!calls) return;
      // 4. Delivered, a call at a time, and 5. recorded: the last call's record deletes the job.
      // Only a shared storage can take one job away. A handler that was aborted can still have a last resort to send.
      const { signal } = work.supervisor;
      const untilLost = host.state.shared && !signal.aborted ? signal : options.halted;
      if (calls.length > 0 && !(await deliver(work, calls, untilLost))) return;
    } catch (error) {
      // Only a damaged job gets here, or one that keeps crashing the process, or one whose server has halted.
      if (claim.isLost || !(await setAside(claim, messageOfError(error)))) return;
    }
    const updateIds = work?.updateIds ?? [];
    if (work?.request.update.event) monitor.totals.events++;
    monitor.totals.updates += updateIds.length;
    monitor.observeLatency(Math.max(0, host.now() - job.at));
    for (const updateId of updateIds) intake.finished?.(updateId);
  }

  function open(claim: Claim): Work {
    const { job } = claim;
    const { update, queued } = decodeBody(job.body);
    const wasQueued = queued === true || (!update.event && job.at < options.startedAt);
    const supervisor = supervise(job.urgent);
    claim.onLost = supervisor.abort;
    const request = { update: inLane(update, job.lane), client: telegram.client, queued: wasQueued };
    return { claim, request, supervisor, updateIds: update.event ? [] : [update.update_id] };
  }

  /** 2. Handled, once all that the handler needs is there. Resolves to its calls, or to nothing if the claim is lost. */
  async function handle(work: Work): Promise<Op[] | undefined> {
    const { claim, request, supervisor } = work;
    const { job } = claim;
    if (isPoison(job)) throw new Error("The process died again and again while handling it.");
    const upgrade = upgradeOf(request.update);
    if (upgrade) await moveChatWhenQuiet(host, readLane, upgrade, options.deadlineMs, supervisor.signal);
    if (options.albumWaitMs > 0 && albumIdOf(request.update)) {
      const waiting = { ...options, now: host.now, caughtUp: intake.caughtUp, signal: supervisor.signal };
      const { parts, ...gathered } = await gatherAlbum(job.lane, request.update, readLane, waiting);
      Object.assign(request, gathered);
      work.updateIds = parts.map(({ update }) => update.update_id);
      work.absorb = parts.map((part) => part.job.id).filter((id) => id !== job.id);
    }
    return trial(claim, () => commit(work));
  }

  /** 3. Committed: state, timers and calls in one change. A job with no calls ends in it. */
  async function commit(work: Work): Promise<Op[] | undefined> {
    const { claim, request, supervisor, absorb } = work;
    const { id, lane } = claim.job;
    function withCalls(calls: Op[]): Change {
      const job: JobStep =
        calls.length > 0 ? { id, set: { calls: encodeCalls(calls), sent: 0 } } : { id, finish: true };
      return { job, absorb };
    }

    const checkoutTimer = limitCheckout(work, request.update);
    interrupts.running.set(lane, work);
    try {
      const committed = await transact(host, request, app, supervisor, (run) => withCalls(run.calls));
      if (committed.verdict !== "ok") return undefined;
      warnOfUnapplied(committed.response, committed.run);
      options.trace?.(traceOf(request, committed));
      return committed.run.calls;
    } catch (error) {
      if (claim.isLost) return undefined;
      if (!wasInterrupted(error, supervisor)) {
        monitor.totals.handlerErrors++;
        monitor.report(error, request, "A handler failed, so nothing of its response takes effect.");
      }
      options.trace?.({ request, routes: [], calls: [], timers: [], changes: [], error });
      const calls = lastResort(request.update).map(optional);
      return (await claim.record(withCalls(calls))) ? calls : undefined;
    } finally {
      clearTimeout(checkoutTimer);
      if (interrupts.running.get(lane) === work) interrupts.running.delete(lane);
    }
  }

  function limitCheckout({ claim, supervisor }: Work, update: Update) {
    if (!update.pre_checkout_query && !update.shipping_query) return undefined;
    const giveUp = () => supervisor.isRunning() && supervisor.abort(new Error(CHECKOUT_IS_LATE));
    return setTimeout(giveUp, claim.job.at + CHECKOUT_DEADLINE_MS - host.now());
  }

  function setAside(claim: Claim, reason: string): Promise<boolean> {
    const { id, lane, body, calls } = claim.job;
    monitor.totals.setAside++;
    monitor.noteError(reason);
    host.logger.error({ lane, reason }, "An update is set aside. See server.parked() and server.retryParked(id).");
    return claim.record({
      job: { id, finish: true },
      park: { kind: "update", lane, body, calls, reason, pinned: true },
    });
  }

  return runJob;
}

function traceOf(request: BotRequest, { response, run, writes, replaced }: Committed<unknown>): Trace {
  const changes = writes.map(({ key, entry }) => ({ key, before: replaced.get(key)?.value, after: entry?.value }));
  return { request, routes: run.matched, response, calls: run.calls, timers: run.timers, changes };
}
