// Lanes of jobs in memory. A lane's head is ready, claimed, waiting, or blocked; the jobs behind it are none of these.
import {
  type Cancel,
  type Capacity,
  type Change,
  type Job,
  type JobStep,
  keysDropped,
  LARGE_JOB,
  type NewJob,
  sizeOf,
} from "../backend.js";
import { makeTimeline } from "./timeline.js";

type Wait = { at: number; job: Job };

function setIn<Key>(sets: Map<Key, Set<Job>>, key: Key): Set<Job> {
  return sets.get(key) ?? (sets.set(key, new Set()).get(key) as Set<Job>);
}

export function makeJobs() {
  const lanes = new Map<string, Job[]>();
  const ready = { lanes: new Set<Job>(), urgent: new Set<Job>(), large: new Set<Job>(), cancelled: new Set<Job>() };
  const readyTasks = new Map<string, Set<Job>>();
  const claims = new Map<number, Job>();
  const [pauses, retries] = [makeTimeline<Wait>(), makeTimeline<Wait>()];
  const retryOf = new Map<Job, Wait>();
  const conversations = new Map<string, Set<Job>>();
  const cancelled = new Set<Job>();
  const blocked = new Set<string>();
  /** Lanes that this batch has given a new head. It is made ready last, since a `next` job may yet go ahead of it. */
  const changedLanes = new Set<string>();
  const aheadOfRest = new WeakSet<Job>();
  const counts = { backlog: 0, tasks: 0, runningTasks: 0 };
  let lastId = 0;

  function queueFor(job: Job): Set<Job> {
    if (job.task !== undefined) return job.cancelled ? ready.cancelled : setIn(readyTasks, job.task);
    if (sizeOf(job) > LARGE_JOB) return ready.large;
    return job.urgent ? ready.urgent : ready.lanes;
  }

  function offer(job: Job): void {
    retryOf.delete(job);
    queueFor(job).add(job);
  }

  function join(job: Job, isNext?: boolean): void {
    const lane = lanes.get(job.lane);
    if (isNext) aheadOfRest.add(job);
    if (!lane) {
      lanes.set(job.lane, [job]);
      changedLanes.add(job.lane);
    } else if (isNext) {
      let index = changedLanes.has(job.lane) ? 0 : 1;
      while (aheadOfRest.has(lane[index] as Job)) index++;
      lane.splice(index, 0, job);
    } else lane.push(job);
  }

  function leaveLane(job: Job): void {
    const lane = lanes.get(job.lane) as Job[];
    lane.shift();
    if (lane.length > 0) changedLanes.add(job.lane);
    else lanes.delete(job.lane);
  }

  function add({ lane, urgent, body, calls, key, next, task, conversation, blocks }: NewJob, at: number): void {
    const id = ++lastId;
    const job: Job = { id, lane, urgent, body, calls, key, at, sent: 0, inFlight: false, tries: 0, attempts: 0 };
    if (task !== undefined) setIn(conversations, conversation).add(Object.assign(job, { task, conversation }));
    if (blocks !== undefined) blocked.add(Object.assign(job, { blocks }).blocks);
    counts[task === undefined ? "backlog" : "tasks"]++;
    join(job, next);
  }

  function unclaim(job: Job): void {
    claims.delete(job.id);
    if (job.task !== undefined) counts.runningTasks--;
  }

  function finish(job: Job): void {
    unclaim(job);
    leaveLane(job);
    counts[job.task === undefined ? "backlog" : "tasks"]--;
    if (job.blocks !== undefined && blocked.delete(job.blocks)) changedLanes.add(job.blocks);
    if (job.conversation === undefined) return;
    const others = setIn(conversations, job.conversation);
    cancelled.delete(job);
    if (others.delete(job) && others.size === 0) conversations.delete(job.conversation);
  }

  function dropBehind({ lane: name }: Job, { absorb = [], timers }: Change): void {
    const keys = new Set<string | undefined>(keysDropped(timers, name));
    if (absorb.length + keys.size === 0) return;
    const lane = lanes.get(name) as Job[];
    const kept = lane.filter(({ id, key }, index) => index === 0 || !(absorb.includes(id) || keys.has(key)));
    counts.backlog -= lane.length - kept.length;
    lanes.set(name, kept);
  }

  function step(next: JobStep, change: Change): void {
    const job = claims.get(next.id) as Job;
    if (change.absorb || change.timers?.length) dropBehind(job, change);
    if ("finish" in next) return void finish(job);
    const { set, waitMs, until } = next;
    if (set.lane !== undefined && set.lane !== job.lane) {
      leaveLane(job);
      lanes.set(set.lane, [job]);
    }
    job.lane = set.lane ?? job.lane;
    job.calls = set.calls ?? job.calls;
    job.sent = set.sent ?? job.sent;
    job.inFlight = set.inFlight ?? job.inFlight;
    job.tries = set.tries ?? job.tries;
    job.attempts = set.attempts ?? job.attempts;
    if (waitMs === undefined && until === undefined) return;
    unclaim(job);
    job.tries = Math.max(0, job.tries - 1);
    if (job.cancelled) offer(job);
    else if (until === undefined) pauses.add({ at: performance.now() + (waitMs ?? 0), job });
    else retries.add(retryOf.set(job, { at: until, job }).get(job) as Wait);
  }

  function cancel({ task, conversation, key, id }: Cancel): void {
    const shrunk = new Set<string>();
    for (const job of conversations.get(conversation) ?? []) {
      if (job.task !== task || job.cancelled || (key ?? job.key) !== job.key || (id ?? job.id) !== job.id) continue;
      const wasReady = queueFor(job).delete(job);
      const retry = retryOf.get(job);
      job.cancelled = true;
      cancelled.add(job);
      if (retry) retries.remove(retry);
      if (wasReady || retry) offer(job);
      if (lanes.get(job.lane)?.[0] === job) continue;
      shrunk.add(job.lane);
      job.lane = `${job.lane}#${job.id}`;
      join(job);
    }
    for (const name of shrunk) lanes.set(name, lanes.get(name)?.filter(({ lane }) => lane === name) ?? []);
  }

  function claim(now: number, capacity: Capacity): Job[] {
    for (const { job } of pauses.takeDue(pauses.count() && performance.now())) offer(job);
    for (const { job } of retries.takeDue(now)) offer(job);
    for (const name of changedLanes) {
      const head = lanes.get(name)?.[0];
      if (head && !blocked.has(name)) offer(head);
    }
    changedLanes.clear();

    const claimed: Job[] = [];
    /** Returns what is left of `most`. */
    function take(queue: Set<Job>, most = 0): number {
      let left = most;
      for (const job of queue) {
        if (left <= 0) break;
        left--;
        queue.delete(job);
        job.tries++;
        claims.set(job.id, job);
        if (job.task !== undefined) counts.runningTasks++;
        claimed.push({ ...job });
      }
      return left;
    }
    take(ready.urgent, capacity.urgent);
    take(ready.lanes, capacity.lanes);
    take(ready.large, capacity.large);
    let others = take(ready.cancelled, capacity.otherTasks);
    for (const [name, queue] of readyTasks) {
      if (capacity.tasks?.has(name)) take(queue, capacity.tasks.get(name));
      else others = take(queue, others);
    }
    return claimed;
  }

  /** `refund` is 1 for a clean stop, and 0 for a death. */
  function releaseAll(refund: number): void {
    for (const job of claims.values()) {
      unclaim(job);
      job.tries = Math.max(0, job.tries - refund);
      offer(job);
    }
    for (const { job } of pauses.takeDue(Infinity)) offer(job);
  }

  function hurry(id: number): void {
    const retry = [...retryOf.values()].find(({ job }) => job.id === id);
    if (!retry) return;
    retries.remove(retry);
    offer(retry.job);
  }

  const copy = (job: Job): Job => ({ ...job });
  return {
    add,
    step,
    cancel,
    claim,
    releaseAll,
    hurry,
    counts,
    holds: (id: number) => claims.has(id),
    cancelledClaims: () => [...cancelled].map(({ id }) => id).filter((id) => claims.has(id)),
    nextRetryAt: retries.nextAt,
    nextPauseEnd: pauses.nextAt,
    lane: (name: string, limit: number) => (lanes.get(name) ?? []).slice(0, limit).map(copy),
    begun: (conversation: string) =>
      [...(conversations.get(conversation) ?? [])].filter(({ attempts }) => attempts > 0).map(copy),
  };
}
