import type { Message } from "@grammyjs/types";
import type { Update } from "../../api.js";
import { setAlbumParts } from "../../router/albums.js";
import type { Backend, Job } from "../../storage/backend.js";
import { sleep } from "../../waiting.js";
import { updateIn } from "../job-codec.js";

const MOST_PARTS = 10;
// Other messages of a busy group may come between the parts.
const LOOK_AHEAD = 100;

interface Album {
  /** The part with the caption, which routes try first. */
  update: Update;
  album: Message[];
  /** Every part, the first job's first. */
  updates: Update[];
  /** The ids of the other parts' jobs. */
  absorb: number[];
}

/** Edits are left out: they come one at a time, long after. */
function newMessageOf(update: Update): Message | undefined {
  return update.message ?? update.channel_post ?? update.business_message;
}

export const albumIdOf = (update: Update): string | undefined => newMessageOf(update)?.media_group_id;

interface Waiting {
  albumWaitMs: number;
  startedAt: number;
  now(): number;
  caughtUp?(): Promise<unknown>;
  signal: AbortSignal;
}

/** Telegram marks no album's end, so this waits until its parts stop coming. They are the lane's next jobs. */
export async function gatherAlbum(
  head: Job,
  first: Update,
  readLane: Backend["lane"],
  waiting: Waiting,
): Promise<Album> {
  const { albumWaitMs, startedAt, now, caughtUp, signal } = waiting;
  const lookAhead = async () =>
    (await readLane(head.lane, LOOK_AHEAD))
      .map((job) => ({ job, update: updateIn(job.body) }))
      .filter(({ job, update }) => job.calls === undefined && albumIdOf(update) === albumIdOf(first));

  let parts = await lookAhead();
  for (let known = 0; parts.length > known && parts.length < MOST_PARTS; parts = await lookAhead()) {
    known = parts.length;
    const lastAt = Math.max(startedAt, parts.at(-1)?.job.at ?? 0);
    await sleep(Math.min(albumWaitMs, lastAt + albumWaitMs - now()), signal);
    await caughtUp?.();
  }
  const updates = parts.map(({ update }) => update);
  const album = updates.map((update) => newMessageOf(update) as Message).sort((a, b) => a.message_id - b.message_id);
  setAlbumParts(album, updates);
  const absorb = parts.map(({ job }) => job.id).filter((id) => id !== head.id);
  return {
    update: updates.find((update) => newMessageOf(update)?.caption) ?? (updates[0] as Update),
    album,
    updates,
    absorb,
  };
}
