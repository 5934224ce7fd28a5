import { messageOfError } from "../logger.js";
import { makeConditions } from "../waiting.js";
import type { Monitor } from "./monitor.js";

export type Lifecycle = ReturnType<typeof makeLifecycle>;

/** Whether a server is running, and a way for its parts to wait for each other: `until` tests again at each `changed`. */
export function makeLifecycle({ logger, noteError }: Monitor) {
  const [stopping, halted] = [new AbortController(), new AbortController()];
  const { until, changed } = makeConditions();

  /** Drops all work as it stands. */
  function halt(): void {
    halted.abort(new Error("The server has stopped."));
    changed();
  }

  /** Ends intake. With an error it halts at once, and the server ends with that error. */
  function beginStop(fatal?: unknown): void {
    if (life.phase === "running") {
      Object.assign(life, { phase: "stopping", fatal });
      stopping.abort(new Error("The server is stopping."));
    }
    changed();
    if (fatal === undefined) return;
    if (!halted.signal.aborted) logger.error({ error: messageOfError(fatal) }, "The server cannot go on.");
    noteError(fatal);
    halt();
  }

  // The signals name their type, which a declaration file cannot do for the inferred one.
  const life = {
    phase: "running" as "running" | "stopping" | "stopped",
    fatal: undefined as unknown,
    /** Aborts when the server is asked to stop, or fails. */
    stopping: stopping.signal as AbortSignal,
    /** Aborts when the grace time is over. */
    halted: halted.signal as AbortSignal,
    beginStop,
    halt,
    until,
    changed,
  };
  return life;
}
