import { type Batch, type Capacity, type Counts, type Job, MOST_FIRED, type Synced, type Verdict } from "../backend.js";
import type { Line } from "./lines.js";
import { decodeWork, encodeChange } from "./wire.js";

const PRUNE_EVERY_MS = 60_000;
/** A batch full of uploads could pass the 256 MB that PostgreSQL takes as one value, so it goes in parts. */
const PART_CHARS = 16_000_000;
const NO_CAPACITY = { lanes: 0, urgent: 0, timers: 0 };
const MOST_CAPACITY = 1_000_000;

interface Answer {
  verdicts: Verdict[];
  claimed: object[];
  wakeAt: number | null;
  counts: Counts;
  pruned: boolean;
  /** Work was left for the other workers, though there was capacity for it. */
  passedOver: boolean;
}

function nextPart({ changes }: Batch, from: number): string[] {
  const part: string[] = [];
  let chars = 0;
  for (const change of changes.slice(from)) {
    if (chars > PART_CHARS) break;
    const text = encodeChange(change);
    chars += text.length;
    part.push(text);
  }
  return part;
}

export function makeSync(line: Line, bot: number, worker: string) {
  /** A batch that comes again goes on from the part that failed, under the same serial. */
  let progress: { batch: Batch; verdicts: Verdict[] } | undefined;
  let serial = 0;
  let prunedAt = -Infinity;

  async function send(part: string[], now: number, { lanes, urgent, timers = MOST_FIRED }: Capacity): Promise<Answer> {
    const capacity = [lanes, urgent, timers].map((most) => Math.max(0, Math.min(most, MOST_CAPACITY)));
    const prune = Math.abs(now - prunedAt) >= PRUNE_EVERY_MS;
    const values = [bot, worker, serial, now, `[${part.join()}]`, ...capacity, prune];
    const rows = await (await line()).query("select tg_ring.sync($1, $2, $3, $4, $5, $6, $7, $8, $9)", values);
    const [{ sync: answer }] = rows as [{ sync: Answer }];
    if (answer.pruned) prunedAt = now;
    return answer;
  }

  return async function sync(batch: Batch): Promise<Synced & { lookAgain: boolean }> {
    const repeated = progress?.batch === batch;
    if (!progress || !repeated) {
      progress = { batch, verdicts: [] };
      serial++;
    }
    for (;;) {
      const part = nextPart(batch, progress.verdicts.length);
      const isLast = progress.verdicts.length + part.length === batch.changes.length;
      const { verdicts, claimed, wakeAt, counts, passedOver } = await send(
        part,
        batch.now,
        isLast ? batch.capacity : NO_CAPACITY,
      );
      progress.verdicts = progress.verdicts.concat(verdicts);
      serial++;
      if (!isLast) continue;
      const synced = {
        verdicts: progress.verdicts,
        claimed: claimed.map(decodeWork<Job>),
        wakeAt: wakeAt ?? undefined,
      };
      progress = undefined;
      // The outcome of a repeat may be an old one, which knows nothing of the work that has come since.
      return { ...synced, counts, lookAgain: passedOver || repeated };
    }
  };
}
