// Lanes of jobs. Claims live in memory, since one process has the file: it records only how often each was made.
// A lane's head is claimed, has a turn, waits for a time, or is blocked. The jobs behind it are none of these.
import {
  type Cancel,
  type Capacity,
  type Change,
  type Job,
  type JobStep,
  keysDropped,
  type NewJob,
  sizeOf,
} from "../backend.js";
import type { Connection } from "./connection.js";
import type { Added, Clock, Edit, Head, Release } from "./job-rows.js";
import * as rows from "./job-rows.js";
import { isTask, PLACE, type Sort, sortBySize } from "./rows.js";

type Claim = Head & Pick<Job, "urgent" | "blocks"> & { bodyLength: number };

/** What is known of a bot's jobs between syncs. Its size goes by the claims, never by what waits. */
export interface Queue {
  claims: Map<number, Claim>;
  /** The claims on cancelled tasks. */
  cancelled: Set<number>;
  /** How many jobs have a turn: they head their lanes, and wait for capacity. */
  ready: Map<Sort, number>;
  /** When the first wait on each clock ends. */
  waitEnds: Record<Clock, number>;
  counts: { backlog: number; tasks: number; runningTasks: number };
}

/** Sorts are served in this order, and then tasks by name. */
const FIRST_SORTS: Sort[] = ["urgent", "lanes", "large", "cancelled"];

export function openQueue(db: Connection, bot: number): Queue {
  rows.restoreTurns(db, bot);
  const ready = new Map(FIRST_SORTS.map((sort) => [sort, 0]));
  const counts = { backlog: 0, tasks: 0, runningTasks: 0 };
  for (const row of rows.countBySort(db, bot)) {
    ready.set(row.sort, row.ready);
    counts[isTask(row.sort) ? "tasks" : "backlog"] += row.jobs;
  }
  const waitEnds = { retry_at: rows.firstWaitEnd(db, bot, "retry_at"), paused_until: Infinity };
  return { claims: new Map(), cancelled: new Set(), ready, waitEnds, counts };
}

/**
 * The jobs as one batch changes them. `queue` is left alone until `keep`, so a failed commit changes nothing.
 * Changes are gathered, and written together when the batch ends or when a step needs the table to be true.
 */
export function draftJobs(db: Connection, bot: number, queue: Queue, nextId: () => number) {
  const edits = new Map<number, Edit>();
  const finished: number[] = [];
  const releases: Release[] = [];
  const added: Added[] = [];
  /** The claims that this batch has changed, made or given up. */
  const claims = new Map<number, Claim | undefined>();
  /** Lanes that this batch has given a new head, or unblocked. */
  const changedLanes = new Set<string>();
  /** Heads whose wait is over. */
  const woken: Head[] = [];
  const turns = new Map<number, number>();
  const [ready, waitEnds, counts] = [new Map(queue.ready), { ...queue.waitEnds }, { ...queue.counts }];
  /** Whether what is gathered has tasks, blocks, moves or `next` jobs, so that only the table can tell the heads. */
  let isTangled = false;
  let hasKeys = false;

  const claimOn = (id: number) => (claims.has(id) ? claims.get(id) : queue.claims.get(id));
  const countReady = (sort: Sort, more: number) => ready.set(sort, (ready.get(sort) ?? 0) + more);

  function writeSteps(): void {
    rows.deleteJobs(db, finished.splice(0));
    rows.saveEdits(db, edits);
    rows.saveReleases(db, releases.splice(0));
    edits.clear();
  }

  function flush(): void {
    writeSteps();
    const lanes = new Set(added.map(({ lane }) => lane));
    const overtaken = new Set(added.filter(({ place }) => place === PLACE.next).map(({ lane }) => lane));
    const heads = rows.readHeads(db, bot, [...lanes]);
    rows.holdHeads(
      db,
      heads.filter(({ lane }) => overtaken.has(lane) && !changedLanes.has(lane)).map(({ id }) => id),
    );
    for (const { lane } of heads) lanes.delete(lane);
    for (const lane of lanes) changedLanes.add(lane);
    rows.insertJobs(db, bot, added.splice(0), turns, true);
    isTangled = hasKeys = false;
  }

  function unclaim({ id, sort }: Claim): void {
    claims.set(id, undefined);
    if (isTask(sort)) counts.runningTasks--;
  }

  function finish(claim: Claim): void {
    unclaim(claim);
    edits.delete(claim.id);
    finished.push(claim.id);
    counts[isTask(claim.sort) ? "tasks" : "backlog"]--;
    changedLanes.add(claim.lane);
    if (claim.blocks !== undefined) changedLanes.add(claim.blocks);
  }

  /** Returns the claim as it is afterwards. */
  function edit(claim: Claim, set: Edit): Claim {
    const { id } = claim;
    const { lane = claim.lane, calls } = set;
    const keepsSort = calls === undefined || isTask(claim.sort);
    const sort = keepsSort ? claim.sort : sortBySize(claim.bodyLength + calls.length, claim.urgent);
    const before = edits.get(id);
    const all: Edit = {
      calls: calls ?? before?.calls,
      sent: set.sent ?? before?.sent,
      inFlight: set.inFlight ?? before?.inFlight,
      tries: set.tries ?? before?.tries,
      attempts: set.attempts ?? before?.attempts,
      lane: lane === claim.lane ? before?.lane : lane,
      sort: sort === claim.sort ? before?.sort : sort,
    };
    edits.set(id, all);
    if (lane === claim.lane && sort === claim.sort) return claim;
    if (lane !== claim.lane) {
      changedLanes.add(claim.lane).delete(lane);
      isTangled = true;
    }
    return claims.set(id, { ...claim, lane, sort }).get(id) as Claim;
  }

  function release(claim: Claim, until: number | undefined, waitMs = 0): void {
    unclaim(claim);
    const clock = until === undefined ? "paused_until" : "retry_at";
    const end = claim.sort === "cancelled" ? null : (until ?? performance.now() + waitMs);
    releases.push(until === undefined ? [claim.id, null, end] : [claim.id, end, null]);
    if (end === null) woken.push(claim);
    else waitEnds[clock] = Math.min(waitEnds[clock], end);
  }

  function advance(step: JobStep, { absorb = [], timers }: Change): void {
    const claim = claimOn(step.id) as Claim;
    const keys = keysDropped(timers, claim.lane);
    if (keys.length > 0 && (hasKeys || isTangled)) flush();
    counts.backlog -= rows.deleteBehind(db, bot, claim, "id", absorb) + rows.deleteBehind(db, bot, claim, "key", keys);
    if ("finish" in step) return void finish(claim);
    const edited = edit(claim, step.set);
    if ((step.until ?? step.waitMs) !== undefined) release(edited, step.until, step.waitMs);
  }

  function cancel(which: Cancel): void {
    flush();
    const found = rows.cancelTasks(db, bot, which);
    for (const { id, lane, sort, turn, retry_at, isHead } of found) {
      const claim = claimOn(id);
      if (claim) claims.set(id, { ...claim, sort: "cancelled" });
      else if (!isHead) changedLanes.add(lane);
      else if (retry_at !== null) woken.push({ id, lane, sort: "cancelled" });
      else if (turn !== null) {
        countReady(sort, -1);
        countReady("cancelled", 1);
      }
    }
    if (found.some(({ retry_at }) => retry_at !== null)) waitEnds.retry_at = rows.firstWaitEnd(db, bot, "retry_at");
  }

  function add({ lane, urgent = false, body, calls, key, next, task, conversation, blocks }: NewJob, at: number): void {
    const sort: Sort = task === undefined ? sortBySize(sizeOf({ body, calls }), urgent) : `task:${task}`;
    const [id, place] = [nextId(), next ? PLACE.next : PLACE.usual];
    const job: Added = {
      id,
      lane,
      sort,
      place,
      urgent,
      at,
      tries: 0,
      sent: 0,
      inFlight: false,
      attempts: 0,
      body,
      calls,
      key,
    };
    added.push(job);
    counts[task === undefined ? "backlog" : "tasks"]++;
    hasKeys ||= key !== undefined;
    if (!next && task === undefined && blocks === undefined) return;
    Object.assign(job, { task, conversation, blocks });
    isTangled = true;
  }

  function endWaits(clock: Clock, now: number): void {
    if (waitEnds[clock] > now) return;
    woken.push(...rows.endWaits(db, bot, clock, now));
    waitEnds[clock] = rows.firstWaitEnd(db, bot, clock);
  }

  /** Jobs that this batch has brought to the head of their lanes: those already in the file, and new ones. */
  function findHeads(): [stored: Head[], fresh: Added[]] {
    const lanes = new Set([...changedLanes, ...added.map(({ lane }) => lane)]);
    const occupied = rows.readHeads(db, bot, [...lanes]);
    for (const { lane } of occupied) lanes.delete(lane);
    const stored = occupied.filter(({ lane, isBlocked }) => changedLanes.has(lane) && !isBlocked);
    return [woken.concat(stored), added.filter(({ lane }) => lanes.delete(lane))];
  }

  /** Fills the capacity from the jobs that have a turn, then from the new heads, and gives the rest their turns. */
  function claimSort(sort: Sort, capacity: number, [stored, fresh]: [Head[], Added[]]): Job[] {
    const waiting = rows.readQueue(db, bot, sort, Math.min(capacity, ready.get(sort) ?? 0));
    let [left, queued] = [capacity - waiting.length, 0];
    function admits(head: Head): boolean {
      if (head.sort !== sort) return false;
      if (left-- > 0) return true;
      turns.set(head.id, nextId());
      queued++;
      return false;
    }
    const claimed = rows.claimStored(db, waiting.concat(stored.filter(admits).map(({ id }) => id)));
    for (const job of fresh.filter(admits)) {
      job.tries = 1;
      const { id, lane, urgent, at, tries, sent, inFlight, attempts, body, calls, key } = job;
      claimed.push({ id, lane, urgent, at, tries, sent, inFlight, attempts, body, calls, key });
    }
    countReady(sort, queued - waiting.length);
    for (const { id, lane, urgent, blocks, body } of claimed) {
      claims.set(id, { id, lane, sort, urgent, blocks, bodyLength: body.length });
    }
    if (isTask(sort)) counts.runningTasks += claimed.length;
    return claimed;
  }

  /** Writes the batch's work, and returns its claims. A job that is claimed as it arrives is written only once. */
  function save(now: number, capacity: Capacity): Job[] {
    if (isTangled) flush();
    else writeSteps();
    endWaits("paused_until", performance.now());
    endWaits("retry_at", now);
    const heads = findHeads();
    const offered = new Set<Sort>();
    for (const some of heads) for (const { sort } of some) offered.add(sort);
    for (const sort of offered) countReady(sort, 0);
    let claimed: Job[] = [];
    let { otherTasks = 0 } = capacity;
    for (const [sort, count] of ready) {
      if (count === 0 && !offered.has(sort)) continue;
      const own = ownCapacity(sort, capacity);
      const some = claimSort(sort, own ?? otherTasks, heads);
      if (own === undefined) otherTasks -= some.length;
      claimed = claimed.concat(some);
    }
    rows.saveTurns(db, heads[0], turns);
    rows.insertJobs(db, bot, added, turns, false);
    return claimed;
  }

  function keep(): void {
    for (const [id, claim] of claims) {
      if (claim) queue.claims.set(id, claim);
      else queue.claims.delete(id);
      if (claim?.sort === "cancelled") queue.cancelled.add(id);
      else queue.cancelled.delete(id);
    }
    Object.assign(queue, { ready, waitEnds, counts });
  }

  return { holds: (id: number) => claimOn(id) !== undefined, advance, cancel, add, save, keep };
}

/** Gives nothing for the sorts that share `otherTasks`. */
function ownCapacity(sort: Sort, capacity: Capacity): number | undefined {
  if (sort === "lanes" || sort === "urgent" || sort === "large") return capacity[sort] ?? 0;
  return sort === "cancelled" ? undefined : capacity.tasks?.get(sort.slice("task:".length));
}
