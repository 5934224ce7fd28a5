import {
  type Batch,
  type Capacity,
  type Change,
  type Counts,
  type Job,
  MOST_FIRED,
  type Synced,
  type Verdict,
} from "../backend.js";
import type { Line } from "./lines.js";
import { ANSWER_MS, type PostgresError } from "./session.js";
import { LEFT_FOR_OTHERS_MS } from "./sql/claims.js";
import type { Watch } from "./watchdog.js";
import { decodeWork, encodeChange, TOO_LARGE_REMEDY } from "./wire.js";

const PRUNE_EVERY_MS = 60_000;
/** A batch full of uploads could pass the 256 MB that PostgreSQL takes as one value, so it goes in parts. */
const PART_CHARS = 16_000_000;
/** A part gets a millisecond more for this many characters, or a large one would time out at every try. */
const CHARS_PER_MS = 500;
const NO_CAPACITY = { lanes: 0, urgent: 0, timers: 0 };
const MOST_CAPACITY = 1_000_000;
/** The classes of SQLSTATE that the same data would meet again: a bad value, a constraint, a trigger, a limit, damage. */
const LASTING = /^(09|2[1237]|3[89]|44|54|P0|XX)/;
const PAST_A_LIMIT = "54";

interface Answer {
  verdicts: Verdict[];
  claimed: object[];
  cancelled: number[] | null;
  wakeAt: number | null;
  wakeInMs: number | null;
  dropped: number;
  counts: Counts;
  pruned: boolean;
  /** Set if work was left, though there was capacity for it. */
  lookAgainMs: number | null;
}

/** Changes that are sent together, each with its place in the batch. */
type Part = { place: number; text: string }[];

/** How far a batch has come. One that comes again goes on from the part that failed, under the same serial. */
interface Progress {
  batch: Batch;
  /** The last is the one that fires timers and claims jobs. */
  parts: Part[];
  verdicts: Synced["verdicts"];
  dropped: number;
}

function tryToEncode(change: Change): string | Error {
  try {
    return encodeChange(change);
  } catch (error) {
    return error as Error;
  }
}

function begin(batch: Batch): Progress {
  const progress: Progress = { batch, parts: [[]], verdicts: [], dropped: 0 };
  let chars = 0;
  for (const [place, change] of batch.changes.entries()) {
    const text = tryToEncode(change);
    if (typeof text !== "string") {
      progress.verdicts[place] = text;
      continue;
    }
    if (chars > 0 && chars + text.length > PART_CHARS) {
      progress.parts.push([]);
      chars = 0;
    }
    chars += text.length;
    progress.parts.at(-1)?.push({ place, text });
  }
  return progress;
}

/** The arguments of `tg_ring.sync` that say how much to take. */
function limitsOf({ lanes, urgent, large, tasks, otherTasks, timers = MOST_FIRED }: Capacity): unknown[] {
  const bounded = (most = 0) => Math.max(0, Math.min(most, MOST_CAPACITY));
  const rooms: Record<string, number> = { lanes: bounded(lanes), urgent: bounded(urgent), large: bounded(large) };
  for (const [name, most] of tasks ?? []) rooms[`task ${name}`] = bounded(most);
  return [JSON.stringify(rooms), bounded(otherTasks), bounded(timers)];
}

function refusal(cause: PostgresError): Error {
  if (!cause.code?.startsWith(PAST_A_LIMIT)) return cause;
  return new RangeError(`This is too large to store. ${cause.message}. ${TOO_LARGE_REMEDY}`, { cause });
}

export function makeSync(line: Line, watch: Watch, bot: number, worker: string) {
  let progress: Progress | undefined;
  let serial = 0;
  let prunedAt = -Infinity;

  async function send(part: Part, { now, capacity }: Batch, isLast: boolean): Promise<Answer> {
    const changes = `[${part.map(({ text }) => text).join()}]`;
    const prune = isLast && Math.abs(now - prunedAt) >= PRUNE_EVERY_MS;
    const values = [bot, worker, serial, now, changes, ...limitsOf(isLast ? capacity : NO_CAPACITY), prune];
    const text = "select tg_ring.sync($1, $2, $3, $4, $5, $6, $7, $8, $9)";
    const extraMs = changes.length / CHARS_PER_MS;
    const rows = await watch((await line()).query(text, values, ANSWER_MS + extraMs), extraMs);
    const [{ sync: answer }] = rows as [{ sync: Answer }];
    if (answer.pruned) prunedAt = now;
    return answer;
  }

  /** Halves a part that PostgreSQL will never take, until the change at fault stands alone. Anything else is thrown. */
  function narrowDown({ parts, verdicts }: Progress, error: PostgresError): void {
    const [part = []] = parts;
    const [first] = part;
    if (!first || !LASTING.test(error.code ?? "")) throw error;
    // The fault may lie in firing or claiming, so that is tried apart.
    if (parts.length === 1) parts.push([]);
    else if (part.length > 1) parts.splice(0, 1, part.slice(0, part.length >> 1), part.slice(part.length >> 1));
    else {
      verdicts[first.place] = refusal(error);
      parts.shift();
    }
  }

  return async function sync(batch: Batch): Promise<Synced & { lookAgainMs?: number }> {
    const repeated = progress?.batch === batch;
    if (!progress || !repeated) {
      progress = begin(batch);
      serial++;
    }
    const current = progress;
    const { parts, verdicts } = current;
    for (;;) {
      const [part = []] = parts;
      const answer = await send(part, batch, parts.length === 1).catch((error) => narrowDown(current, error));
      if (!answer) continue;
      for (const [index, { place }] of part.entries()) verdicts[place] = answer.verdicts[index] as Verdict;
      current.dropped += answer.dropped;
      serial++;
      parts.shift();
      if (parts.length > 0) continue;
      progress = undefined;
      return {
        verdicts,
        claimed: answer.claimed.map(decodeWork<Job>),
        cancelled: answer.cancelled ?? undefined,
        wakeAt: answer.wakeAt ?? undefined,
        wakeInMs: answer.wakeInMs === null ? undefined : Math.max(0, answer.wakeInMs),
        dropped: current.dropped || undefined,
        counts: answer.counts,
        // The outcome of a repeat may be an old one, which knows nothing of the work that has come since.
        lookAgainMs: answer.lookAgainMs ?? (repeated ? LEFT_FOR_OTHERS_MS : undefined),
      };
    }
  };
}
