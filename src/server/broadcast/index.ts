import { messageOfError } from "../../logger.js";
import type { Engine } from "../engine.js";
import { mutate } from "../transact.js";
import { sleep } from "../waiting.js";
import {
  addChats,
  begin,
  cancel,
  checkChat,
  end,
  PAGE_SIZE,
  progressOf,
  RUNNING_KEY,
  type Tally,
  tallyKey,
} from "./records.js";
import { chatsLeft } from "./resume.js";
import { sendBroadcasts } from "./sender.js";
import type { Broadcast, BroadcastProgress, ChatId } from "./types.js";

const LOOK_EVERY_MS = 50;
const TAKE_OVER_EVERY_MS = 2_000;

export interface Broadcasting {
  /**
   * Resolves when the broadcast is done or cancelled. If the server stops first it rejects, and the broadcast goes on
   * after the next start: a list by itself, and an iterable once this is called again with the same id.
   */
  broadcast(
    job: Broadcast & { onProgress?: (progress: BroadcastProgress) => unknown },
  ): Promise<{ sent: number; failed: number }>;
  /** Resolves to false if no broadcast of that id is running. */
  cancelBroadcast(id: string): Promise<boolean>;
  broadcastProgress(id: string): Promise<BroadcastProgress | undefined>;
}

/** Keeps a sender at work whenever a broadcast is running. Returns a test of whether none is at work. */
function superviseSender(engine: Engine): () => boolean {
  const { state, backend, stopping } = engine;
  let wanted = false;
  let working = false;

  async function work(): Promise<void> {
    working = true;
    while (wanted && !stopping.aborted) {
      const lock = await backend.lock?.("broadcast", stopping).catch(() => undefined);
      const signal = lock ? AbortSignal.any([stopping, lock.lost]) : stopping;
      await sendBroadcasts(engine, signal).catch(async (error) => {
        if (signal.aborted) return;
        engine.logger.error({ error: messageOfError(error) }, "Broadcasting failed. Trying again.");
        await sleep(TAKE_OVER_EVERY_MS, stopping).catch(() => {});
      });
      lock?.release();
    }
    working = false;
    engine.changed();
  }

  state.watchers.set(RUNNING_KEY, (ids) => {
    wanted = (ids as string[]).length > 0;
    if (wanted && !working) void work();
  });
  const look = () => void state.readCommitted(RUNNING_KEY).catch(() => {});
  look();
  if (state.shared) {
    const timer = setInterval(look, TAKE_OVER_EVERY_MS).unref();
    stopping.addEventListener("abort", () => clearInterval(timer));
  }
  return () => !working;
}

export function startBroadcasting(engine: Engine): Broadcasting & { ended(): boolean } {
  const readTally = async (id: string) => (await engine.state.readCommitted(tallyKey(id))).value as Tally | undefined;

  async function broadcast(job: Parameters<Broadcasting["broadcast"]>[0]) {
    if (engine.stopping.aborted) throw new Error("This server has stopped. Broadcast from a running one.");
    await mutate(engine, ({ transaction }) => begin(transaction.tx, job));
    const { id, onProgress } = job;
    let reported = "";

    /** Reports progress until the broadcast ends or `condition` holds. */
    async function follow(condition: (tally: Tally) => boolean): Promise<Tally> {
      for (;;) {
        const tally = (await readTally(id)) as Tally;
        const progress = progressOf(tally);
        if (JSON.stringify(progress) !== reported) await onProgress?.(progress);
        reported = JSON.stringify(progress);
        if (tally.state !== "running" || condition(tally)) return tally;
        await sleep(LOOK_EVERY_MS, engine.stopping).catch(() => {
          throw new Error(`The server stopped during the broadcast "${id}". The same id goes on where it stopped.`);
        });
      }
    }

    /** Stores the iterable a page at a time, keeping just ahead of the sender. */
    async function feed(start: Tally): Promise<void> {
      let from = start.stored;
      let page: ChatId[] = [];
      async function store(isLast: boolean): Promise<boolean> {
        const { state, stored, total } = await follow((now) => now.stored > from || from - now.cursor <= 2 * PAGE_SIZE);
        if (state !== "running" || total !== undefined) return false;
        // Another process that was given the same broadcast may be ahead.
        if (stored === from)
          await mutate(engine, ({ transaction }) => addChats(transaction.tx, id, from, page, isLast));
        from += page.length;
        page = [];
        return true;
      }
      for await (const chat of chatsLeft(job, start)) {
        if (page.push(checkChat(chat, from + page.length)) === PAGE_SIZE && !(await store(false))) return;
      }
      await store(true);
    }

    const tally = await follow(() => true);
    const feeds = tally.state === "running" && tally.total === undefined;
    if (feeds) await feed(tally);
    const last = await follow(() => false);
    // A page that was stored while the cancelling was on its way would stay for ever.
    if (feeds && last.state === "cancelled") {
      await mutate(engine, ({ transaction }) => end(transaction.tx, id, last, "cancelled"));
    }
    return { sent: last.sent, failed: last.failed };
  }

  return {
    broadcast,
    cancelBroadcast: (id) => mutate(engine, ({ transaction }) => cancel(transaction.tx, id)),
    broadcastProgress: (id) => readTally(id).then((tally) => tally && progressOf(tally)),
    ended: superviseSender(engine),
  };
}
