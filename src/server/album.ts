import type { Message } from "@grammyjs/types";
import type { Update } from "../api.js";
import type { Job } from "../storage/backend.js";
import { sleep } from "../waiting.js";
import type { Engine } from "./engine.js";
import { decodeBody } from "./job-codec.js";

const MOST_PARTS = 10;
// Other messages of a busy group may come between the parts.
const LOOK_AHEAD = 100;

interface Album {
  /** The part with the caption, which is what routes match on. */
  update: Update;
  album: Message[];
  parts: { job: Job; update: Update }[];
}

/** Edits are left out: they come one at a time, long after. */
function newMessageOf(update: Update): Message | undefined {
  return update.message ?? update.channel_post ?? update.business_message;
}

export const albumIdOf = (update: Update): string | undefined => newMessageOf(update)?.media_group_id;

/** Telegram marks no album's end, so this waits until its parts stop coming. They are the lane's next jobs. */
export async function gatherAlbum(engine: Engine, head: Job, first: Update, signal: AbortSignal): Promise<Album> {
  const { albumWaitMs } = engine.limits;
  const lookAhead = async () =>
    (await engine.backend.lane(head.lane, LOOK_AHEAD))
      .map((job) => ({ job, update: decodeBody(job.body).update }))
      .filter(({ job, update }) => job.calls === undefined && albumIdOf(update) === albumIdOf(first));

  let parts = await lookAhead();
  for (let known = 0; parts.length > known && parts.length < MOST_PARTS; parts = await lookAhead()) {
    known = parts.length;
    const lastAt = Math.max(engine.status.startedAt, parts.at(-1)?.job.at ?? 0);
    await sleep(Math.min(albumWaitMs, lastAt + albumWaitMs - engine.now()), signal);
    await engine.intake.caughtUp?.();
  }
  const updates = parts.map(({ update }) => update);
  const album = updates.map((update) => newMessageOf(update) as Message).sort((a, b) => a.message_id - b.message_id);
  return { update: updates.find((update) => newMessageOf(update)?.caption) ?? first, album, parts };
}
