import { kindOf } from "../ops/inspect.js";
import type { BotRequest } from "../spec.js";
import type { Change } from "../storage/backend.js";
import type { Active, Engine } from "./engine.js";

/** Commits a step of a job. Resolves to false if the job is no longer this process's to go on with. */
export async function record(engine: Engine, active: Active, change: Change): Promise<boolean> {
  if (active.abandoned) return false;
  return (await engine.writer.submit(change).catch(() => "lost")) === "ok";
}

/** Tells `onError`, or else the log. */
export function report(
  { options, logger, monitor }: Engine,
  error: unknown,
  request: BotRequest,
  summary: string,
): void {
  const { update } = request;
  const log = (thrown: unknown, message: string) => {
    const text = thrown instanceof Error ? (thrown.stack ?? thrown.message) : String(thrown);
    logger.error({ update_id: update.update_id, kind: kindOf(update), error: text }, message);
  };
  monitor.noteError(error);
  const tell = async () => (options.onError ? options.onError(error, request) : log(error, summary));
  tell().catch((failure) => {
    log(error, summary);
    log(failure, "onError failed too.");
  });
}
