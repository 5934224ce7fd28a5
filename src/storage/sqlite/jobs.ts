// Lanes of jobs. Claims live in memory, since one process has the file: it records only how often each was made.
import type { Batch, Job, JobStep, NewJob } from "../backend.js";
import type { Connection } from "./connection.js";
import { JOB_COLUMNS, type JobRow, toJob } from "./schema.js";

type Sort = keyof Batch["room"];
type Progress = Extract<JobStep, { set: unknown }>["set"];

/** What is known of a bot's jobs between syncs. Its size goes by the claims, never by the backlog. */
export interface Queue {
  /** The lane of each claimed job. */
  claims: Map<number, string>;
  /** How many jobs have a turn: they head their lanes, and wait for room. */
  ready: Record<Sort, number>;
  backlog: number;
}

const IDS = "(SELECT value FROM json_each(?))";

/** Gives a turn back to the jobs that were claimed when the last server ended. */
export function openQueue(db: Connection, bot: number): Queue {
  const heads = "SELECT min(id) FROM jobs WHERE bot = ? GROUP BY lane";
  db.run(`UPDATE jobs SET turn = id WHERE turn IS NULL AND id IN (${heads})`, bot);
  const count = (where: string) => db.get<{ n: number }>(`SELECT count(*) AS n FROM jobs WHERE ${where}`, bot)?.n ?? 0;
  const ready = (urgent: number) => count(`bot = ? AND urgent = ${urgent} AND turn IS NOT NULL`);
  return { claims: new Map(), ready: { lanes: ready(0), urgent: ready(1) }, backlog: count("bot = ?") };
}

export function releaseClaims(db: Connection, { claims }: Queue): void {
  db.run(`UPDATE jobs SET tries = max(tries - 1, 0) WHERE id IN ${IDS}`, JSON.stringify([...claims.keys()]));
}

export function listLane(db: Connection, bot: number, lane: string, limit: number): Job[] {
  const sql = `SELECT ${JOB_COLUMNS} FROM jobs WHERE bot = ? AND lane = ? ORDER BY id LIMIT ?`;
  return db.all<JobRow>(sql, bot, lane, limit).map(toJob);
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

  function advance(step: JobStep, absorb: number[] = []): void {
    const lane = queue.claims.get(step.id) as string;
    if (absorb.length > 0) {
      const sql = `DELETE FROM jobs WHERE id IN ${IDS} AND id > ? AND bot = ? AND lane = ?`;
      absorbed += db.run(sql, JSON.stringify(absorb), step.id, bot, lane);
    }
    if ("set" in step) progressed.set(step.id, { ...progressed.get(step.id), ...step.set });
    else {
      progressed.delete(step.id);
      finished.set(step.id, lane);
    }
  }

  function add({ lane, urgent = false, body, calls }: NewJob, at: number): void {
    added.push({ id: nextId(), lane, urgent, at, tries: 0, sent: 0, risked: false, body, calls });
  }

  /** Jobs that this batch has brought to the head of their lanes: those already in the file, and new ones. */
  function findHeads(): [stored: Head[], fresh: Job[]] {
    const freed = new Set(finished.values());
    const lanes = new Set([...freed, ...added.map(({ lane }) => lane)]);
    const occupied = readHeads(db, bot, [...lanes]);
    for (const { lane } of occupied) lanes.delete(lane);
    return [occupied.filter(({ lane }) => freed.has(lane)), added.filter(({ lane }) => lanes.delete(lane))];
  }

  /** Fills the room from the jobs that have a turn, then from the new heads, and gives the rest their turns. */
  function claim(sort: Sort, room: number, [stored, fresh]: [Head[], Job[]]): void {
    const urgent = sort === "urgent";
    const waiting = room > 0 && ready[sort] > 0 ? readQueue(db, bot, urgent, Math.min(room, ready[sort])) : [];
    ready[sort] -= waiting.length;
    let left = room - waiting.length;
    function admits(head: Head): boolean {
      if (head.urgent !== urgent) return false;
      if (left-- > 0) return true;
      turns.set(head.id, nextId());
      ready[sort]++;
      return false;
    }
    for (const job of claimStored(db, [...waiting, ...stored.filter(admits).map(({ id }) => id)])) claimed.push(job);
    for (const job of fresh.filter(admits)) {
      job.tries = 1;
      claimed.push(job);
    }
  }

  /** Writes the batch's work, and returns its claims. A job that is claimed as it arrives is written only once. */
  function save(room: Batch["room"]): Job[] {
    if (finished.size > 0) db.run(`DELETE FROM jobs WHERE id IN ${IDS}`, JSON.stringify([...finished.keys()]));
    saveProgress(db, progressed);
    const heads = findHeads();
    claim("urgent", room.urgent, heads);
    claim("lanes", room.lanes, heads);
    db.runRows(
      "UPDATE jobs SET turn = column2 FROM (VALUES ?) WHERE id = column1",
      heads[0].filter(({ id }) => turns.has(id)).map(({ id }) => [id, turns.get(id) ?? null]),
    );
    db.runRows(
      "INSERT INTO jobs (id, bot, lane, urgent, at, turn, tries, body, calls) VALUES ?",
      added.map(({ id, lane, urgent, at, tries, body, calls = null }) => {
        return [id, bot, lane, Number(urgent), at, turns.get(id) ?? null, tries, body, calls];
      }),
    );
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

type Head = Pick<Job, "id" | "lane" | "urgent">;

function readHeads(db: Connection, bot: number, lanes: string[]): Head[] {
  if (lanes.length === 0) return [];
  const sql = `
    SELECT json_group_array(json_array(jobs.id, lane, urgent)) AS heads
    FROM json_each(?) AS wanted
    CROSS JOIN jobs ON jobs.id = (SELECT min(id) FROM jobs WHERE bot = ? AND lane = wanted.value)`;
  const heads: [number, string, number][] = JSON.parse(
    db.get<{ heads: string }>(sql, JSON.stringify(lanes), bot)?.heads ?? "[]",
  );
  return heads.map(([id, lane, urgent]) => ({ id, lane, urgent: urgent === 1 }));
}

function readQueue(db: Connection, bot: number, urgent: boolean, limit: number): number[] {
  const sql = "SELECT id FROM jobs WHERE bot = ? AND urgent = ? AND turn IS NOT NULL ORDER BY turn LIMIT ?";
  return db.all<{ id: number }>(sql, bot, Number(urgent), limit).map(({ id }) => id);
}

function claimStored(db: Connection, ids: number[]): Job[] {
  if (ids.length === 0) return [];
  const list = JSON.stringify(ids);
  db.run(`UPDATE jobs SET tries = tries + 1, turn = NULL WHERE id IN ${IDS}`, list);
  const sql = "SELECT jobs.* FROM json_each(?) AS wanted CROSS JOIN jobs ON jobs.id = wanted.value";
  return db.all<JobRow>(sql, list).map(toJob);
}

function saveProgress(db: Connection, progressed: Map<number, Progress>): void {
  db.runRows(
    `UPDATE jobs SET calls = coalesce(column2, calls), sent = coalesce(column3, sent),
       risked = coalesce(column4, risked), tries = coalesce(column5, tries)
     FROM (VALUES ?) WHERE id = column1`,
    Array.from(progressed, ([id, { calls = null, sent = null, risked, tries = null }]) => {
      return [id, calls, sent, risked === undefined ? null : Number(risked), tries];
    }),
  );
}
