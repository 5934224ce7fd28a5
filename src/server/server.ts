import { messageOfError } from "../logger.js";
import { type Broadcasting, startBroadcasting } from "./broadcast/index.js";
import type { Engine } from "./engine.js";
import { checkEvent, eventJob, type NewEvent } from "./events.js";
import { type Health, healthOf, metricsOf } from "./health.js";
import { makeReading, type Reading } from "./reading.js";

export interface Server extends Reading, Broadcasting {
  /** Ends intake, lets running work finish for up to `graceMs`, and closes the storage. It never rejects. */
  stop(): Promise<void>;
  /** Resolves once the server has stopped. Rejects if it could not go on, as with a revoked token. */
  readonly done: Promise<void>;
  health(): Health;
  /** `health()` in the Prometheus text format. */
  metrics(): string;
  /** Queues an event behind its chat's updates, and resolves once it is stored. */
  emit(event: Omit<NewEvent, "result" | "error">): Promise<void>;
}

/** The key of a server's engine, for the test kit. */
export const ENGINE = Symbol.for("tg-ring.engine");

/** Starts the engine's work. `closeIntake` runs when that work has ended, before the storage is closed. */
export function serve(engine: Engine, closeIntake: () => Promise<void>): Server {
  const { status, backend, active, limits, logger } = engine;
  const reading = makeReading(engine);
  const { ended: broadcastsEnded, ...broadcasting } = startBroadcasting(engine);

  async function windDown(): Promise<void> {
    await engine.until(() => status.phase !== "running");
    const isDrained = () =>
      active.size === 0 && engine.writer.isIdle() && (backend.durable || status.counts.backlog === 0);
    if (!(await engine.until(() => engine.halted.aborted || (isDrained() && broadcastsEnded()), limits.graceMs))) {
      logger.warn(
        { unfinished: active.size },
        "The grace time is over. Unfinished updates are left unconfirmed or stored.",
      );
    }
    engine.halt();
    for (const close of [closeIntake, () => backend.close()]) {
      await close().catch((error) => logger.warn({ error: messageOfError(error) }, "A step of stopping failed."));
    }
    status.phase = "stopped";
    if (status.fatal !== undefined) throw status.fatal;
  }

  async function emit(event: NewEvent): Promise<void> {
    checkEvent(event, "An emitted event");
    if (status.phase !== "running") throw new Error("This server has stopped. Emit the event on a running one.");
    await engine.writer.submit({ add: [eventJob(event, undefined, "event")] });
  }

  const done = windDown();
  let isHeeded = false;
  // A program that never asks how its server ended must not exit as if all were well.
  const ended = done.catch(() => {
    if (isHeeded) return;
    process.once("exit", () => {
      if (!isHeeded) process.exitCode ||= 1;
    });
  });
  engine.writer.wake();

  const server: Server = {
    ...reading,
    ...broadcasting,
    get done() {
      isHeeded = true;
      return done;
    },
    emit,
    health: () => healthOf(engine),
    metrics: () => metricsOf(engine),
    stop() {
      isHeeded = true;
      engine.beginStop();
      return ended;
    },
  };
  return Object.defineProperty(server, ENGINE, { value: engine });
}

/** Stops the server on SIGINT or SIGTERM; a second signal ends the process at once. A failed server sets exit code 1. */
export function stopOnSignals(server: Pick<Server, "stop" | "done">): void {
  const signals = ["SIGINT", "SIGTERM"] as const;
  function forget(): void {
    for (const signal of signals) process.off(signal, stop);
  }
  function stop(): void {
    forget();
    void server.stop();
  }
  for (const signal of signals) process.on(signal, stop);
  server.done.then(forget, () => {
    forget();
    process.exitCode = 1;
  });
}
