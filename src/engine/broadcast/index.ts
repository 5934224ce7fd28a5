import type { Broadcast, BroadcastProgress } from "../../broadcast-type.js";
import { messageOfError } from "../../logger.js";
import type { Backend } from "../../storage/backend.js";
import { mutate } from "../../transaction/transact.js";
import { sleep } from "../../waiting.js";
import type { Lifecycle } from "../lifecycle.js";
import type { SenderParts } from "./chat.js";
import { feed } from "./feed.js";
import { begin, cancel, end, progressOf, RUNNING_KEY, type Tally, tallyKey } from "./records.js";
import { sendBroadcasts } from "./sender.js";

const LOOK_EVERY_MS = 50;
const TAKE_OVER_EVERY_MS = 2_000;

type Job = Parameters<Broadcasting["broadcast"]>[0];

export interface Broadcasting {
  /**
   * Resolves when the broadcast is done or cancelled. If the server stops first, it rejects once that has stopped. With
   * a storage the broadcast goes on after the next start: a list by itself, and an iterable once this is called again.
   */
  broadcast(
    job: Broadcast & { onProgress?: (progress: BroadcastProgress) => unknown },
  ): Promise<{ sent: number; failed: number }>;
  /** Resolves to false if no broadcast of that id is running. */
  cancelBroadcast(id: string): Promise<boolean>;
  broadcastProgress(id: string): Promise<BroadcastProgress | undefined>;
}

interface Parts extends SenderParts {
  life: Lifecycle;
  backend: Pick<Backend, "lock" | "durable">;
}

const hasAny = (ids: unknown) => Array.isArray(ids) && ids.length > 0;

/** Keeps a sender at work whenever a broadcast is running. Returns a test of whether none is at work. */
function superviseSender(parts: Parts): () => boolean {
  const { host, life, backend } = parts;
  const { state } = host;
  const { stopping } = life;
  let wanted = false;
  let working = false;

  async function work(): Promise<void> {
    working = true;
    while (wanted && !stopping.aborted) {
      const lock = await backend.lock?.("broadcast", stopping).catch(() => undefined);
      const signal = lock ? AbortSignal.any([stopping, lock.lost]) : stopping;
      await sendBroadcasts(parts, signal, life.halted).catch(async (error) => {
        if (signal.aborted) return;
        host.logger.error({ error: messageOfError(error) }, "Broadcasting failed. Trying again.");
        await sleep(TAKE_OVER_EVERY_MS, stopping).catch(() => {});
      });
      lock?.release();
      // No listener hears of a key that is deleted, as this one is after a broadcast with no id.
      wanted = false;
      const running = await state.readCommitted(RUNNING_KEY).catch(() => undefined);
      wanted ||= hasAny(running?.value);
    }
    working = false;
    life.changed();
  }

  state.listeners.set(RUNNING_KEY, (ids) => {
    wanted = hasAny(ids);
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

export function startBroadcasting(parts: Parts): Broadcasting & { ended(): boolean } {
  const { host, life, backend } = parts;
  const readTally = async (id: string) => (await host.state.readCommitted(tallyKey(id))).value as Tally | undefined;

  async function runToEnd(job: Job) {
    await mutate(host, ({ transaction }) => begin(transaction.tx, job));
    const { id, onProgress } = job;
    let reported = "";

    /** Reports progress until the broadcast ends or `condition` holds. */
    async function follow(condition: (tally: Tally) => boolean): Promise<Tally> {
      for (;;) {
        const tally = (await readTally(id)) as Tally;
        const progress = progressOf(tally);
        if (JSON.stringify(progress) !== reported) await onProgress?.(progress);
        reported = JSON.stringify(progress);
        if (tally.state !== "running") return tally;
        life.stopping.throwIfAborted();
        if (condition(tally)) return tally;
        await sleep(LOOK_EVERY_MS, life.stopping);
      }
    }

    const tally = await follow(() => true);
    const feeds = tally.state === "running" && tally.total === undefined;
    if (feeds) await feed(host, job, tally, follow);
    const last = await follow(() => false);
    // A page that was stored just as the broadcast ended would stay for ever.
    const { state } = last;
    if (feeds && state !== "running") await mutate(host, ({ transaction }) => end(transaction.tx, id, last, state));
    return { sent: last.sent, failed: last.failed };
  }

  function broadcast(job: Job) {
    if (life.stopping.aborted) {
      return Promise.reject(new Error("This server has stopped. Broadcast from a running one."));
    }
    const result: ReturnType<typeof runToEnd> = runToEnd(job).catch(async (error) => {
      if (!life.stopping.aborted || ![life.stopping.reason, life.halted.reason].includes(error)) throw error;
      // A rejection can end the process, and the calls in flight would then go unrecorded and be repeated.
      await life.until(() => life.phase === "stopped");
      // Nor is a stop a fault to a program that never asked for the result.
      result.catch(() => {});
      const next = backend.durable
        ? "The same id goes on where it stopped."
        : "Without a storage its place is lost, and the same id starts over.";
      throw new Error(`The server stopped during the broadcast "${job.id}". ${next}`);
    });
    return result;
  }

  return {
    broadcast,
    cancelBroadcast: (id) => mutate(host, ({ transaction }) => cancel(transaction.tx, id)),
    broadcastProgress: (id) => readTally(id).then((tally) => tally && progressOf(tally)),
    ended: superviseSender(parts),
  };
}
