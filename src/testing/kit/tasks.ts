// The bot's tasks as a test sees them, and what a test puts in place of their `run`.
import { decodeProgress, updateIn } from "../../engine/job-codec.js";
import type { TaskEvent } from "../../engine/tasks/jobs.js";
import type { TaskSpec } from "../../engine/tasks/task.js";
import type { Batch, Job, JobStep, NewJob, Synced } from "../../storage/backend.js";
import type { TestBot } from "./types.js";

type PendingTask = TestBot["tasks"][number];

interface Followed {
  event: TaskEvent;
  /** Known once it has been claimed. */
  jobId?: number;
  attempts: number;
  calls?: string;
  isClaimed: boolean;
  until?: number;
}

/** Follows tasks through a storage's syncs. `changed` hears after each sync that may have moved one. */
export function followTasks(changed: () => void) {
  const byId = new Map<string, Followed>();
  const byJob = new Map<number, Followed>();

  /** Nothing for a job that is no task, or is damaged. */
  function follow({ task, body }: NewJob): Followed | undefined {
    const event = task === undefined ? undefined : (updateIn(body).event as TaskEvent | undefined);
    if (!event?.task) return undefined;
    if (!byId.has(event.task.id)) byId.set(event.task.id, { event, attempts: 0, isClaimed: false });
    return byId.get(event.task.id);
  }

  function noteStep(step: JobStep): void {
    const task = byJob.get(step.id);
    if (!task) return;
    if ("finish" in step) {
      byJob.delete(step.id);
      byId.delete(task.event.task.id);
      return;
    }
    const { attempts = task.attempts, calls = task.calls } = step.set;
    Object.assign(task, { attempts, calls, until: step.until, isClaimed: (step.until ?? step.waitMs) === undefined });
  }

  function noteClaim(job: Job): void {
    const task = follow(job);
    const { id: jobId, attempts, calls } = job;
    if (task) byJob.set(jobId, Object.assign(task, { jobId, attempts, calls, isClaimed: true, until: undefined }));
  }

  function shown({ event: { name, data, chat_id, task }, attempts, calls, isClaimed, until }: Followed): PendingTask {
    const state = isClaimed ? "running" : "waiting";
    const { error } = decodeProgress(calls);
    return { name, data, key: task.key, queue: task.queue, chat_id, state, attempt: attempts, error, at: until };
  }

  return {
    note({ changes }: Batch, { verdicts, claimed }: Synced): void {
      const hadAny = byId.size > 0;
      for (const [index, { job, add = [] }] of changes.entries()) {
        if (verdicts[index] !== "ok") continue;
        if (job) noteStep(job);
        for (const added of add) follow(added);
      }
      for (const job of claimed) noteClaim(job);
      if (hadAny || byId.size > 0) changed();
    },
    /** For when the storage is closed, which ends every claim. */
    release(): void {
      for (const task of byJob.values()) task.isClaimed = false;
      byJob.clear();
    },
    list: () => Array.from(byId, ([id, followed]) => ({ id, jobId: followed.jobId, task: shown(followed) })),
  };
}

export function makeSupplies() {
  const supplied = new Map<string, { answer: unknown }>();

  return {
    supply(name: string, answer: unknown): () => void {
      const own = { answer };
      supplied.set(name, own);
      return () => void (supplied.get(name) === own && supplied.delete(name));
    },
    /** What the next attempt of this task runs, if not its own `run`. */
    standIn(name: string): TaskSpec["run"] | undefined {
      if (!supplied.has(name)) return undefined;
      const answer = supplied.get(name)?.answer;
      if (typeof answer === "function") return answer as TaskSpec["run"];
      return () => (answer instanceof Error ? Promise.reject(answer) : answer);
    },
  };
}
