// The two things that a process tells the others that share its storage.
import type { Engine } from "./engine.js";

/** The name of the error that an interrupt aborts a handler with. */
export const INTERRUPTED = "AbortError";

/** Abort this lane's handler for a later update; or write this key only in turn, as a handler keeps losing it. */
type News = { lane: string; updateId: number } | { reserve: string };

export const tell = (news: News): string => JSON.stringify(news);

export function hear({ active, turns }: Engine, told: string): void {
  const news = JSON.parse(told) as News;
  if ("reserve" in news) turns.reserved.add(news.reserve);
  else {
    for (const { job, watch, updateIds } of active.values()) {
      if (job.lane !== news.lane || !watch.isRunning() || updateIds.some((id) => id >= news.updateId)) continue;
      watch.abort(Object.assign(new Error("A later update interrupted this handler."), { name: INTERRUPTED }));
    }
  }
}
