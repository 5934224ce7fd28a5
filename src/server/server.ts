import { setMaxListeners } from "node:events";
import type { Client } from "../client-type.js";
import { type Broadcasting, startBroadcasting } from "../engine/broadcast/index.js";
import type { CallTrace } from "../engine/deliver.js";
import { type Engine, type EngineOptions, openEngine } from "../engine/engine.js";
import { checkEvent, eventJob, type NewEvent } from "../engine/events.js";
import type { Intake } from "../engine/inbox.js";
import type { App, Trace } from "../engine/job.js";
import { lazyLogger, logWarningCounts, messageOfError, safeLogger } from "../logger.js";
import { openerOf, WHOLE_STORAGE } from "../storage/backend.js";
import { memoryBackend } from "../storage/memory/index.js";
import { type Health, healthOf, metricsOf } from "./health.js";
import { limitsOf, type ServerOptions } from "./options.js";
import { makeReading, type Reading } from "./reading.js";

const LAST_SAVE_MS = 1_000;

export interface Server extends Reading, Broadcasting {
  /** Ends intake, lets running work finish for up to `graceMs`, and closes the storage. It never rejects. */
  stop(): Promise<void>;
  /** Resolves once the server has stopped. Rejects if it could not go on, as with a revoked token. */
  readonly done: Promise<void>;
  health(): Health;
  /** `health()` in the Prometheus text format. */
  metrics(): string;
  /** Queues an event behind its chat's updates, and resolves once it is stored. */
  emit(event: Omit<NewEvent, "result" | "error" | "task" | "next">): Promise<void>;
}

/** What the test kit puts in place of the real clock and intake, and how it follows the server's work. */
export interface Harness extends Pick<EngineOptions, "standIn"> {
  now(): number;
  trace(trace: Trace): void;
  traceCall(call: CallTrace): void;
  caughtUp(): Promise<unknown>;
}

/** Checks the options, and opens the storage with an engine on it. */
export async function openServer(client: Client, app: App, options: ServerOptions, harness?: Harness): Promise<Engine> {
  if (typeof client?.botId !== "function" || typeof app !== "function") {
    throw new TypeError("A server takes a client and then an app, as in poll(makeClient(), makeApp(routes)).");
  }
  const limits = limitsOf(options);
  const { storage, interrupt, onError } = options;
  const logger = safeLogger(options.logger ?? lazyLogger());
  const { now = () => Date.now(), trace, traceCall, standIn } = harness ?? {};
  const open = storage ? openerOf(storage) : async () => memoryBackend();
  const settings = { ...limits, interrupt, onError, logger, now, trace, traceCall, standIn, defer: setImmediate };
  const engine = await openEngine(client, app, open, settings);
  setMaxListeners(0, engine.life.stopping, engine.life.halted);
  return engine;
}

/** Whether Telegram says that it holds no update, so that none can come again. */
export async function isNonePending({ client }: Engine["telegram"]): Promise<boolean> {
  const once = { retry: "none", timeoutMs: LAST_SAVE_MS } as const;
  const info = await client.invoke({ op: "getWebhookInfo" }, once).catch(() => undefined);
  return info?.pending_update_count === 0;
}

/** Starts the engine's work. `intake.close` runs when that work has ended, before the storage is closed. */
export function serve(engine: Engine, intake: Intake & { close(): Promise<void> }, options: ServerOptions): Server {
  const { life, backend, queue, host } = engine;
  const reading = makeReading(engine);
  const { ended: broadcastsEnded, ...broadcasting } = startBroadcasting(engine);

  async function windDown(): Promise<void> {
    await life.until(() => life.phase !== "running");
    const isSilent = () => engine.monitor.faults.locks.has(WHOLE_STORAGE);
    // With no job in hand, what a silent storage has yet to take was never confirmed, so nothing is gained by waiting.
    const isFutile = () => queue.claims.size === 0 && isSilent();
    const isOver = () => life.halted.aborted || ((queue.isDrained() || isFutile()) && broadcastsEnded());
    if (!(await life.until(isOver, limitsOf(options).graceMs))) {
      host.logger.warn(
        { unfinished: queue.claims.size },
        "The grace time is over. Unfinished updates are left unconfirmed or stored.",
      );
    }
    await engine.taskRunner.stop();
    if (!backend.durable && queue.counts.tasks > 0) {
      host.logger.warn(
        { tasks: queue.counts.tasks },
        "Unfinished tasks are lost with this process. Give it a storage.",
      );
    }
    life.halt();
    const warn = (error: unknown) => host.logger.warn({ error: messageOfError(error) }, "A step of stopping failed.");
    const intakeClosed = intake.close().catch(warn);
    // Intake waits for its last write, which a silent storage ends only when it is closed.
    await Promise.race([intakeClosed, life.until(isSilent)]);
    await backend.close().catch(warn);
    await intakeClosed;
    if (await life.until(queue.writer.isIdle, LAST_SAVE_MS)) await engine.journal.close().catch(warn);
    logWarningCounts(host.logger);
    life.phase = "stopped";
    life.changed();
    if (life.fatal !== undefined) throw life.fatal;
  }

  async function emit(event: NewEvent): Promise<void> {
    checkEvent(event, "An emitted event");
    if (life.phase !== "running") throw new Error("This server has stopped. Emit the event on a running one.");
    await host.state.commit({ add: [eventJob({ ...event, task: undefined }, undefined, "event")] });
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
  engine.start(intake);

  return {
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
      life.beginStop();
      return ended;
    },
  };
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
