// Lanes of jobs. Claims live in memory, since one process has the file: it records only how often each was made.
import { type Capacity, type Change, type Job, type JobStep, keysDropped, type NewJob } from "../backend.js";
import type { Connection } from "./connection.js";
import type { Head, Progress } from "./job-rows.js";
import * as rows from "./job-rows.js";

type Sort = "lanes" | "urgent";

/** What is known of a bot's jobs between syncs. Its size goes by the claims, never by the backlog. */
export interface Queue {
  /** The lane of each claimed job. */
  claims: Map<number, string>;
  /** How many jobs have a turn: they head their lanes, and wait for capacity. */
  ready: Record<Sort, number>;
  backlog: number;
}

/** Gives a turn back to the jobs that were claimed when the last server ended. */
export function openQueue(db: Connection, bot: number): Queue {
  const heads = "SELECT min(id) FROM jobs WHERE bot = ? GROUP BY lane";
  db.run(`UPDATE jobs SET turn = id WHERE turn IS NULL AND id IN (${heads})`, bot);
  const count = (where: string) => db.get<{ n: number }>(`SELECT count(*) AS n FROM jobs WHERE ${where}`, bot)?.n ?? 0;
  const ready = (urgent: number) => count(`bot = ? AND urgent = ${urgent} AND turn IS NOT NULL`);
  return { claims: new Map(), ready: { lanes: ready(0), urgent: ready(1) }, backlog: count("bot = ?") };
}

/** The jobs as one batch changes them. `queue` is left alone until `keep`, so a failed commit changes nothing. */
export function draftJobs(db: Connection, bot: number, queue: Queue, nextId: () => number) {
  const progressed = new Map<number, Progress>();
  const finished = new Map<number, string>();
  const added: Job[] = [];
  const claimed: Job[] = [];
  const turns = new Map<number, number>();
  const ready = { ...queue.ready };
  let absorbed = 0;

  const holds = (id: number) => queue.claims.has(id) && !finished.has(id);

  function advance(step: JobStep, { absorb = [], timers }: Change): void {
    const lane = queue.claims.get(step.id) as string;
    const head = { id: step.id, lane };
    absorbed += rows.deleteBehind(db, bot, head, "id", absorb);
    absorbed += rows.deleteBehind(db, bot, head, "key", keysDropped(timers, lane));
    if ("set" in step) progressed.set(step.id, { ...progressed.get(step.id), ...step.set });
    else {
      progressed.delete(step.id);
      finished.set(step.id, lane);
    }
  }

  function add({ lane, urgent = false, body, calls, key }: NewJob, at: number): void {
    added.push({ id: nextId(), lane, urgent, at, tries: 0, sent: 0, inFlight: false, attempts: 0, body, calls, key });
  }

  /** Jobs that this batch has brought to the head of their lanes: those already in the file, and new ones. */
  function findHeads(): [stored: Head[], fresh: Job[]] {
    const freed = new Set(finished.values());
    const lanes = new Set([...freed, ...added.map(({ lane }) => lane)]);
    const occupied = rows.readHeads(db, bot, [...lanes]);
    for (const { lane } of occupied) lanes.delete(lane);
    return [occupied.filter(({ lane }) => freed.has(lane)), added.filter(({ lane }) => lanes.delete(lane))];
  }

  /** Fills the capacity from the jobs that have a turn, then from the new heads, and gives the rest their turns. */
  function claim(sort: Sort, capacity: number, [stored, fresh]: [Head[], Job[]]): void {
    const urgent = sort === "urgent";
    const waiting =
      capacity > 0 && ready[sort] > 0 ? rows.readQueue(db, bot, urgent, Math.min(capacity, ready[sort])) : [];
    ready[sort] -= waiting.length;
    let left = capacity - waiting.length;
    function admits(head: Head): boolean {
      if (head.urgent !== urgent) return false;
      if (left-- > 0) return true;
      turns.set(head.id, nextId());
      ready[sort]++;
      return false;
    }
    for (const job of rows.claimStored(db, [...waiting, ...stored.filter(admits).map(({ id }) => id)]))
      claimed.push(job);
    for (const job of fresh.filter(admits)) {
      job.tries = 1;
      claimed.push(job);
    }
  }

  /** Writes the batch's work, and returns its claims. A job that is claimed as it arrives is written only once. */
  function save(capacity: Capacity): Job[] {
    rows.deleteJobs(db, [...finished.keys()]);
    rows.saveProgress(db, progressed);
    const heads = findHeads();
    claim("urgent", capacity.urgent, heads);
    claim("lanes", capacity.lanes, heads);
    rows.saveTurns(db, heads[0], turns);
    rows.insertJobs(db, bot, added, turns);
    return claimed;
  }

  function keep(): void {
    for (const id of finished.keys()) queue.claims.delete(id);
    for (const { id, lane } of claimed) queue.claims.set(id, lane);
    queue.ready = ready;
    queue.backlog += added.length - finished.size - absorbed;
  }

  return { holds, advance, add, save, keep };
}
