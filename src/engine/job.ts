// A job's life, top to bottom: it is claimed, handled, committed, delivered and recorded.
import type { Op, Update } from "../api.js";
import { messageOfError } from "../logger.js";
import { optional } from "../response.js";
import type { ListedRoute } from "../router/routes.js";
import type { BotRequest } from "../spec.js";
import type { Backend, Change, TimerChange } from "../storage/backend.js";
import type { Host, Run } from "../transaction/run.js";
import { type Commit, transact } from "../transaction/transact.js";
import { makeUnappliedWarning } from "../transaction/unapplied.js";
import { limitBulk } from "./bulk.js";
import { lastResort } from "./calls.js";
import { albumIdOf, gatherAlbum } from "./chats/album.js";
import { moveChatWhenQuiet, withMovedChat } from "./chats/group-upgrade.js";
import { type Interrupts, wasInterrupted } from "./chats/interrupt.js";
import { upgradeOf } from "./chats/lanes.js";
import { type CallTrace, type Delivery, makeDeliver } from "./deliver.js";
import type { Intake } from "./inbox.js";
import { decodeBody, decodeOutbox, encodeOutbox, holdsStream, type Outbox, type Repeat } from "./job-codec.js";
import type { Journal } from "./journal.js";
import type { Monitor } from "./monitor.js";
import { failedTask, failedUpdate } from "./parked.js";
import { isPoison, makePoisonTrials } from "./poison.js";
import type { Claim } from "./queue.js";
import { makeSupervisors, type Supervisor } from "./supervisor.js";
import type { Tasks } from "./tasks/registry.js";
import type { Telegram } from "./telegram.js";
import { nextTimes, prepareNextTimes } from "./timers/repeat.js";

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
  journal: Pick<Journal, "isRepeatedJob">;
  cancelsFor: Tasks["cancelsFor"];
  readLane: Backend["lane"];
}

export interface JobOptions {
  concurrency: number;
  deadlineMs: number;
  albumWaitMs: number;
  startedAt: number;
  stopping: AbortSignal;
  halted: AbortSignal;
  now(): number;
  trace?(trace: Trace): void;
  traceCall?(call: CallTrace): void;
}

/** A job that this process is working on. */
interface Work extends Delivery {
  supervisor: Supervisor;
  /** Of the timer that it was. */
  repeat?: Repeat;
  /** The jobs of the rest of its album, which its commit deletes. */
  absorb?: number[];
  /** What its commit left to be sent under this claim. */
  outbox?: Outbox;
}

export function makeJobRunner(app: App, parts: JobParts, options: JobOptions) {
  const { host, telegram, monitor, intake, interrupts, journal, cancelsFor, readLane } = parts;
  const supervise = makeSupervisors(options, monitor);
  const appWithinMemory = limitBulk(app, host.state);
  const trial = makePoisonTrials(options.stopping);
  const deliver = makeDeliver(telegram, intake, monitor, options);
  // For an effect in a response that no middleware carried out.
  const warnOfUnapplied = makeUnappliedWarning(host.logger);

  /** 1. Claimed: queue.ts calls this for each claim that is no task. Never rejects. */
  async function runJob(claim: Claim): Promise<void> {
    const { job } = claim;
    let work: Work | undefined;
    try {
      work = open(claim);
      // A job that has calls was committed before a wait or a restart, so its handler does not run again.
      const outbox = job.calls === undefined ? await handle(work) : decodeOutbox(job.calls);
      if (!outbox) return;
      work.updateIds = outbox.updateIds ?? work.updateIds;
      // 4. Delivered, a call at a time, and 5. recorded: the last call's record deletes the job.
      // Only a shared storage can take one job away. A handler that was aborted can still have a last resort to send.
      const { signal } = work.supervisor;
      const untilLost = host.state.shared && !signal.aborted ? signal : options.halted;
      if (outbox.calls.length > 0 && !(await deliver(work, outbox, untilLost))) return;
    } catch (error) {
      // No handler's error gets here: the job is damaged, keeps crashing the process, or cannot be stored.
      if (claim.isLost || !(await setAside(claim, work, messageOfError(error)))) return;
    }
    const updateIds = work?.updateIds ?? [];
    if (work?.request.update.event) monitor.totals.events++;
    monitor.totals.updates += updateIds.length;
    monitor.observeLatency(Math.max(0, host.now() - job.at));
    for (const updateId of updateIds) intake.finished?.(updateId);
  }

  function open(claim: Claim): Work {
    const { job } = claim;
    const { update, queued: wasPending, repeat } = decodeBody(job.body);
    const queued = wasPending === true || (!update.event && job.at < options.startedAt);
    const supervisor = supervise(job.urgent);
    claim.onLost = supervisor.abort;
    claim.updates = [update];
    const request = { update: withMovedChat(update, job.lane), client: telegram.client, queued, receivedAt: job.at };
    return { claim, request, supervisor, repeat, updateIds: update.event ? [] : [update.update_id] };
  }

  /** 2. Handled, once all that the handler needs is there. Resolves to what it committed, if that is to be sent now. */
  async function handle(work: Work): Promise<Outbox | undefined> {
    const { claim, request, supervisor } = work;
    if (isPoison(claim.job)) throw new Error("The process died again and again while handling it.");
    const upgrade = upgradeOf(request.update);
    if (upgrade) await moveChatWhenQuiet(host, readLane, upgrade, options.deadlineMs, supervisor.signal);
    if (options.albumWaitMs > 0 && albumIdOf(request.update)) {
      const waiting = { ...options, caughtUp: intake.caughtUp, signal: supervisor.signal };
      const { updates, absorb, ...gathered } = await gatherAlbum(claim.job, request.update, readLane, waiting);
      Object.assign(request, gathered);
      Object.assign(work, { absorb, updateIds: updates.map(({ update_id }) => update_id) });
      // As they came, whatever the handler does to them.
      claim.updates = structuredClone(updates);
    }
    if (work.repeat) await prepareNextTimes(claim.job, host);
    // A running task's `cancelOn` hears of the update first.
    const cancelling = cancelsFor(request);
    if (cancelling) await cancelling;
    // A job that was in hand at several crashes is run on trial, and any other at once: see poison.ts.
    return (await trial(claim, () => commit(work))) ? work.outbox : undefined;
  }

  /** 3. Committed: the app runs, and its state, timers and calls are stored in one change. */
  async function commit(work: Work): Promise<boolean> {
    const { claim, request, supervisor } = work;
    const { event } = request.update;
    const isUnheardFailure = (run: Run) => event?.task?.outcome === "failed" && !run.hasRouted;

    function changeOf(run: Run): Change {
      // The store's file may show that an earlier process applied this update: see journal.ts.
      if (journal.isRepeatedJob(claim)) throw new Error("This update has been handled before.");
      const park = isUnheardFailure(run) ? failedTask(claim.job, `${event?.error?.description}`) : undefined;
      return stepAfterHandler(work, run, park);
    }

    const checkoutTimer = limitCheckout(work, request.update);
    interrupts.running.set(claim.job.lane, work);
    try {
      const committed = await transact(host, request, appWithinMemory, supervisor, changeOf);
      if (committed.verdict !== "ok") return false;
      warnOfUnapplied(committed.response, committed.run);
      options.trace?.(traceOf(request, committed));
      if (isUnheardFailure(committed.run)) reportUnheard(request);
      return true;
    } catch (error) {
      return !claim.isLost && (await commitFailure(work, error));
    } finally {
      clearTimeout(checkoutTimer);
      if (interrupts.running.get(claim.job.lane) === work) interrupts.running.delete(claim.job.lane);
    }
  }

  /** Nothing of a failed handler takes effect. Its update is kept, and a user who waits on a query gets an answer. */
  function commitFailure(work: Work, thrown: unknown): Promise<boolean> {
    const { claim, request, supervisor } = work;
    if (journal.isRepeatedJob(claim)) return claim.record(stepAfterHandler(work, { calls: [], tasks: [] }));
    const error = thrown ?? new Error("A handler threw, or its promise was rejected, with no reason.");
    let park: Change["park"];
    if (!wasInterrupted(error, supervisor)) {
      monitor.totals.handlerErrors++;
      monitor.report(error, request, "A handler failed, so nothing of its response takes effect.");
      park = failedUpdate(claim.job, claim.updates ?? [], error);
    }
    options.trace?.({ request, routes: [], calls: [], timers: [], changes: [], error });
    return claim.record(stepAfterHandler(work, { calls: lastResort(request.update).map(optional), tasks: [] }, park));
  }

  /** What the commit does to the job itself: it writes the calls onto it, or finishes it if there are none. */
  function stepAfterHandler(work: Work, { calls, tasks }: Pick<Run, "calls" | "tasks">, park?: Change["park"]): Change {
    const { claim, absorb } = work;
    const { id, urgent, tries } = claim.job;
    const outbox: Outbox = { calls };
    const timers = resumed(work);
    work.outbox = outbox;
    if (calls.length === 0) return { job: { id, finish: true }, absorb, timers, park, add: tasks };

    // Its tasks start once its calls are over, so they wait with those.
    if (tasks.length > 0) outbox.tasks = tasks;
    if (calls.some(({ withinMs }) => withinMs !== undefined)) outbox.at = host.now();
    if (absorb) outbox.updateIds = work.updateIds;
    const text = encodeOutbox(outbox);
    // Large uploads go back to the storage when too many are in memory, and a later claim sends them.
    const mustWait = !claim.mayGrow(text) && !urgent && !holdsStream(calls);
    if (mustWait) work.outbox = undefined;
    // A job that has been through a crash may have had trials, which are over now.
    const set = { calls: text, attempts: tries > 1 ? 0 : undefined };
    return { job: { id, set, waitMs: mustWait ? 0 : undefined }, absorb, timers, park };
  }

  /** However its handler ends, a repeating timer gets its next time in the same commit. */
  function resumed({ claim: { job }, repeat }: Pick<Work, "claim" | "repeat">): TimerChange[] | undefined {
    return repeat && nextTimes(job, repeat, host);
  }

  function reportUnheard(request: BotRequest): void {
    const { name, error } = request.update.event ?? {};
    const failure = new Error(`The task "${name}" failed: ${error?.description}`);
    monitor.report(failure, request, "A task failed, and no route takes that. See server.failed().");
  }

  function limitCheckout({ claim, supervisor }: Work, update: Update) {
    if (!update.pre_checkout_query && !update.shipping_query) return undefined;
    const giveUp = () => supervisor.isRunning() && supervisor.abort(new Error(CHECKOUT_IS_LATE));
    return setTimeout(giveUp, CHECKOUT_DEADLINE_MS - Math.max(0, host.now() - claim.job.at));
  }

  async function setAside(claim: Claim, work: Work | undefined, reason: string): Promise<boolean> {
    const { id, lane, body, calls } = claim.job;
    monitor.totals.setAside++;
    monitor.noteError(reason);
    host.logger.error({ lane, reason }, "An update is set aside. See server.parked() and server.retryParked(id).");
    const park = { kind: "update", lane, body, calls, reason, pinned: true } as const;
    return claim.record({ job: { id, finish: true }, timers: work && resumed(work), park }).catch(() => false);
  }

  return runJob;
}

function traceOf(request: BotRequest, { response, run, writes, replaced }: Commit<unknown>): Trace {
  const changes = writes.map(({ key, entry }) => ({ key, before: replaced.get(key)?.value, after: entry?.value }));
  return { request, routes: run.matched, response, calls: run.calls, timers: run.timers, changes };
}
