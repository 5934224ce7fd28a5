// A task's life, top to bottom. One claim makes one attempt. The job then ends with its outcome, or goes back to wait.
import type { Update } from "../../api.js";
import { messageOfError } from "../../logger.js";
import { LONGEST_TIMEOUT_MS } from "../../options.js";
import type { Awaitable } from "../../spec.js";
import type { Progress } from "../../storage/backend.js";
import type { Committed } from "../../transaction/committed.js";
import type { Host } from "../../transaction/run.js";
import { seal } from "../../values.js";
import { within, withJitter } from "../../waiting.js";
import { followMove } from "../chats/group-upgrade.js";
import { decodeBody, decodeProgress, encodeProgress, type TaskProgress } from "../job-codec.js";
import type { Monitor } from "../monitor.js";
import { failedTask } from "../parked.js";
import type { Claim } from "../queue.js";
import type { Telegram } from "../telegram.js";
import { clientForAttempt } from "./client.js";
import { type Ending, outcomeJob, ownLaneOf, type TaskEvent } from "./jobs.js";
import type { Tasks } from "./registry.js";
import { type TaskContext, TaskError, type TaskSpec } from "./task.js";

const FIRST_WAIT_MS = 1_000;
const LONGEST_WAIT_MS = 300_000;
/** A `cleanUp` that has been cut off this often is crashing the process, and is skipped. */
const MOST_CLEAN_UPS = 5;
const STOP_RECORD_MS = 2_000;

type Context = TaskContext<unknown, unknown>;
type Settled = { result: unknown } | { error: unknown; cut?: "timeout" | "stop" };

interface Work {
  claim: Claim;
  spec: TaskSpec;
  update: Update;
  data: unknown;
  attempts: number;
  progress: TaskProgress;
}

/** An attempt or a clean-up that is running. */
interface Running {
  deadlineAt: number;
  cut(why: "timeout" | "stop"): void;
}

interface Parts {
  host: Host;
  telegram: Telegram;
  monitor: Monitor;
  committed: Committed;
  known: Tasks["known"];
  /** What a test has put in place of a task's `run`. */
  standIn?(name: string): TaskSpec["run"] | undefined;
}

const named = (name: string, message: string) => Object.assign(new Error(message), { name });

const failure = (description: string): Ending => ({ outcome: "failed", error: { description } });

function waitMsAfter(attempts: number, error: unknown): number {
  const asked = error instanceof TaskError ? error.retryAfterMs : undefined;
  if (typeof asked === "number" && asked >= 0) return Math.min(asked, 1e15);
  return withJitter(Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (attempts - 1)));
}

export type TaskRunner = ReturnType<typeof makeTaskRunner>;

export function makeTaskRunner({ host, telegram, monitor, committed, known, standIn }: Parts) {
  const running = new Set<Running>();
  const inHand = new Set<Promise<void>>();
  let isStopped = false;

  /** 1. Claimed, by queue.ts. */
  async function runTask(claim: Claim): Promise<void> {
    const { job } = claim;
    let update: Update = { update_id: 0 };
    try {
      update = await followMove(decodeBody(job.body).update, committed.read);
      const spec = known()?.get(job.task as string);
      if (!spec) throw new Error(`The app does not list the task "${job.task}". List it again, and retry it.`);
      const data = await spec.parse(update.event?.data);
      const work = { claim, spec, update, data, attempts: job.attempts, progress: decodeProgress(job.calls) };
      const ending = endingAtClaim(work) ?? (await attempt(work));
      if (ending) await end(work, ending);
    } catch (error) {
      // With no name or data that the app knows, no route could take an outcome.
      const park = failedTask(job, messageOfError(error));
      if (!(await claim.record({ job: { id: job.id, finish: true }, park }).catch(() => false))) return;
      monitor.totals.failedTasks++;
      monitor.report(error, { update, client: telegram.client }, "A stored task cannot run. See server.failed().");
    }
  }

  /** What has already decided its end, if anything has. */
  function endingAtClaim({ claim: { job }, spec, progress }: Work): Ending | undefined {
    if (progress.ending) return progress.ending as Ending;
    const isSpent = job.attempts >= spec.attempts;
    if (job.cancelled && !(job.inFlight && spec.attempts === 1)) return { outcome: "cancelled" };
    if (!isSpent) return undefined;
    const cutOff = "The task was cut off in its last attempt, so its fate is unknown: check whether it did its work.";
    return failure(job.inFlight ? cutOff : "The task has used all its attempts.");
  }

  /** 2. Attempted. Resolves to nothing if the task has gone back to wait, or the claim is lost. */
  async function attempt(work: Work): Promise<Ending | undefined> {
    const { claim, spec } = work;
    const { job } = claim;
    const event = work.update.event as TaskEvent;
    const step = (set: Progress, until?: number) => claim.record({ job: { id: job.id, set, until } });
    // The attempt is counted before it begins, so that a kill uses it up.
    const lane = event.task.queue === undefined ? ownLaneOf(event) : undefined;
    if (!(await step({ attempts: ++work.attempts, inFlight: true, ...(lane && { lane }) }))) return undefined;

    const run = standIn?.(event.name) ?? spec.run;
    const settled = await supervise(work, true, (context) => run(work.data, context));
    if ("result" in settled) return { outcome: "done", result: settled.result };
    const { error, cut } = settled;
    if (cut === "stop") {
      // A stop gives the attempt back, except to a task that must not run twice. Its `calls` show that it has begun.
      const calls = encodeProgress(work.progress);
      if (spec.attempts > 1) await step({ attempts: work.attempts - 1, inFlight: false, calls }, host.now());
      return undefined;
    }
    if (job.cancelled && !(cut && spec.attempts === 1)) return { outcome: "cancelled" };
    if (work.attempts >= spec.attempts || (error instanceof TaskError && error.final)) {
      return failure(messageOfError(error));
    }
    monitor.noteRetriedTask(event.name, work.attempts, error);
    const calls = encodeProgress({ ...work.progress, error: messageOfError(error) });
    await step({ calls, inFlight: false }, Math.ceil(host.now() + waitMsAfter(work.attempts, error)));
    return undefined;
  }

  /** 3. Ended: the job is deleted, and its one outcome is added, in one change. */
  async function end(work: Work, ending: Ending): Promise<void> {
    const { claim, update } = work;
    const { id, lane } = claim.job;
    if (ending.outcome !== "done" && !(await cleanUp(work, ending))) return;
    // The next in its queue waits until the outcome has been handled.
    const blocks = update.event?.task?.queue === undefined ? undefined : lane;
    try {
      const add = [{ ...outcomeJob(await followMove(update, committed.read), ending), blocks }];
      const isEnded = await claim.record({ job: { id, finish: true }, add });
      if (isEnded && ending.outcome === "failed") monitor.totals.failedTasks++;
    } catch (error) {
      if (ending.outcome !== "done") throw error;
      await end(work, failure(`The task ran, but its result cannot be kept. ${messageOfError(error)}`));
    }
  }

  /** The ending is stored first, so that after a kill the clean-up runs again, and the task does not. */
  async function cleanUp(work: Work, ending: Ending): Promise<boolean> {
    const { claim, spec, update } = work;
    const { cleanUps = 0, saved } = work.progress;
    const hasBegun = work.attempts > 0 || claim.job.calls !== undefined;
    if (!spec.cleanUp || !hasBegun || cleanUps >= MOST_CLEAN_UPS) return true;
    if (!(await keep(work, { ending, cleanUps: cleanUps + 1 }))) return false;
    const settled = await supervise(work, false, (context) => spec.cleanUp?.(saved, context));
    if ("result" in settled) return true;
    if (settled.cut === "stop") return false;
    const asksToWait = settled.error instanceof TaskError && settled.error.retryAfterMs !== undefined;
    if (asksToWait && cleanUps + 1 < MOST_CLEAN_UPS) {
      await postponeCleanUp(work, waitMsAfter(1, settled.error));
      return false;
    }
    monitor.report(settled.error, { update, client: telegram.client }, "A task's cleanUp failed.");
    return true;
  }

  async function postponeCleanUp(work: Work, waitMs: number): Promise<void> {
    const { claim, spec } = work;
    const until = Math.ceil(host.now() + waitMs);
    if (claim.job.cancelled) {
      // A storage hands a cancelled task out at once, so it waits here, as a run that can only time out or be stopped.
      const timeoutMs = Math.min(waitMs, LONGEST_TIMEOUT_MS);
      await supervise({ ...work, spec: { ...spec, timeoutMs } }, false, () => new Promise(() => {}));
    }
    await claim.record({ job: { id: claim.job.id, set: { inFlight: false }, until } });
  }

  /** Takes effect here at once, so that a step which follows it into the storage does not write over it. */
  async function keep(work: Work, change: TaskProgress): Promise<boolean> {
    const { claim, progress: before } = work;
    work.progress = { ...before, ...change };
    try {
      return await claim.record({ job: { id: claim.job.id, set: { calls: encodeProgress(work.progress) } } });
    } catch (error) {
      work.progress = before;
      throw error;
    }
  }

  /** Runs the author's code under its time limit. Once it is cut off, whatever it goes on to do is ignored. */
  function supervise(work: Work, isCancellable: boolean, run: (context: Context) => Awaitable<unknown>) {
    const { claim, spec } = work;
    const [controller, cutOff] = [new AbortController(), new AbortController()];
    return new Promise<Settled>((resolve) => {
      function settle(settled: Settled): void {
        clearTimeout(timer);
        running.delete(own);
        resolve(settled);
      }
      function cut(why: "timeout" | "stop"): void {
        const fate = spec.attempts === 1 ? ", so its fate is unknown" : "";
        const error =
          why === "stop"
            ? named("StopError", "The server stopped, or gave this task up, before it had finished.")
            : named("TimeoutError", `The task timed out after ${spec.timeoutMs} ms${fate}. Raise its timeoutMs.`);
        settle({ error, cut: why });
        cutOff.abort(error);
        controller.abort(error);
      }
      const own: Running = { deadlineAt: host.now() + spec.timeoutMs, cut };
      let timer: ReturnType<typeof setTimeout> | undefined;
      running.add(own);
      if (isStopped || claim.isLost) return cut("stop");
      claim.onLost = () => cut("stop");
      claim.onCancelled = () => isCancellable && controller.abort(named("AbortError", "The task was cancelled."));
      const client = clientForAttempt(telegram.client, host, cutOff.signal);
      contextFor(work, { signal: controller.signal, client }, () => running.has(own))
        .then((context) => {
          if (claim.job.cancelled) claim.onCancelled?.();
          controller.signal.throwIfAborted();
          // Only from here, or an outage of Telegram or the storage could use up attempts, and skip a clean-up.
          timer = setTimeout(cut, spec.timeoutMs, "timeout");
          return run(context);
        })
        .then(
          (result) => settle({ result }),
          (error) => settle({ error: error ?? new Error("The task threw, or was rejected, with no reason.") }),
        );
    });
  }

  async function contextFor(
    work: Work,
    { signal, client }: Pick<Context, "signal" | "client">,
    isLive: () => boolean,
  ): Promise<Context> {
    const { update } = work;
    const { read, entries, readStore } = committed;
    const me = telegram.me ?? (await telegram.fetchMe());
    const { initial = {}, keyOf } = host.state.specs.session ?? {};
    const sessionKey = await keyOf?.(Object.assign({ update, client }, { me }), read);
    const session = sessionKey === undefined ? undefined : await read(sessionKey);

    async function save(value: unknown): Promise<void> {
      const saved = value === undefined ? undefined : seal(value, "The checkpoint");
      if (isLive() && (await keep(work, { saved }))) return;
      throw new Error("This attempt has ended, timed out or lost its claim, so it can no longer save.");
    }
    return {
      id: (update.event as TaskEvent).task.id,
      attempt: work.attempts,
      signal,
      client,
      me,
      update,
      read,
      entries,
      save,
      session: session === undefined ? initial : session,
      store: await readStore(),
      get saved() {
        return work.progress.saved;
      },
    };
  }

  return {
    /** Never rejects. */
    run(claim: Claim): Promise<void> {
      const done = runTask(claim).finally(() => inHand.delete(done));
      inHand.add(done);
      return done;
    },
    /** Aborts what is still running when the grace time is over, and waits until that is recorded. */
    async stop(): Promise<void> {
      isStopped = true;
      for (const { cut } of running) cut("stop");
      if (inHand.size > 0) await within(STOP_RECORD_MS, Promise.all(inHand));
    },
    /** The attempts and clean-ups that are in their authors' code. */
    running: running as ReadonlySet<{ deadlineAt: number }>,
    /** For a clock that a test has moved: times out what has run too long by it. */
    expire(): void {
      for (const { deadlineAt, cut } of running) if (deadlineAt <= host.now()) cut("timeout");
    },
  };
}
