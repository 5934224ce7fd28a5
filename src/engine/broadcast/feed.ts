import type { Broadcast, ChatId } from "../../broadcast-type.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { makeConditions } from "../../waiting.js";
import { addChats, checkChat, PAGE_SIZE, type Tally } from "./records.js";
import { chatsLeft } from "./resume.js";

/** A slow iterable's chats wait this long for more to join them. */
const GATHER_MS = 200;

/** Resolves to the tally once the broadcast has ended or `condition` holds. */
export type Follow = (condition: (tally: Tally) => boolean) => Promise<Tally>;

/** Stores an iterable's chats, keeping just ahead of the sender. It never waits long for one that has stalled. */
export async function feed(host: Host, job: Broadcast, start: Tally, follow: Follow): Promise<void> {
  const { until, changed } = makeConditions();
  const gathered: ChatId[] = [];
  let failure: { error: unknown } | undefined;
  let hasEnded = false;
  let isWanted = true;

  async function gather(): Promise<void> {
    let index = start.stored;
    try {
      for await (const chat of chatsLeft(job, start)) {
        if (gathered.push(checkChat(chat, index++)) === PAGE_SIZE) {
          changed();
          await until(() => gathered.length === 0 || !isWanted);
        }
        if (!isWanted) break;
      }
    } catch (error) {
      failure = { error };
    }
    hasEnded = true;
    changed();
  }

  void gather();
  try {
    for (let from = start.stored, isLast = false; !isLast; ) {
      await until(() => hasEnded || gathered.length === PAGE_SIZE, GATHER_MS);
      const { state, stored, total } = await follow((now) => from - now.cursor <= 2 * PAGE_SIZE);
      if (state !== "running" || total !== undefined) return;
      if (failure) throw failure.error;
      isLast = hasEnded;
      const chats = gathered.splice(0);
      changed();
      // Another process that was given the same broadcast may be ahead.
      if (isLast || from + chats.length > stored) {
        await mutate(host, ({ transaction }) => addChats(transaction.tx, job.id, from, chats, isLast));
      }
      from += chats.length;
    }
  } finally {
    isWanted = false;
    changed();
    // Lets it close its cursor before the caller goes on.
    await until(() => hasEnded, GATHER_MS);
  }
}
