// What poll and webhook share: it claims jobs from the storage, runs each, and knows how to stop.
import { setMaxListeners } from "node:events";
import { setImmediate as nextTurnOfLoop } from "node:timers/promises";
import type { UserFromGetMe } from "@grammyjs/types";
import type { Op } from "../api.js";
import { TelegramError } from "../client/errors.js";
import type { Client } from "../client-type.js";
import { lazyLogger, messageOfError } from "../logger.js";
import { type Backend, type Counts, type Job, openerOf, type Synced } from "../storage/backend.js";
import { memoryBackend } from "../storage/memory/index.js";
import { makeState, STORE_MOUNT, type StoreMount } from "../storage/state.js";
import { makeWriter, type Writer } from "../storage/writer.js";
import { type Conditions, makeConditions } from "../waiting.js";
import { makeAlarm } from "./alarm.js";
import { runJob } from "./job.js";
import { type Monitor, makeMonitor } from "./monitor.js";
import { type App, type Limits, limitsOf, PROBE, type Probe, type ServerOptions } from "./options.js";
import { makeAttempt, withRetriedReads } from "./resilient.js";
import { makeRoom } from "./room.js";
import type { Host } from "./runtime.js";
import { makeSlots } from "./slots.js";
import { makeQuarantine, type Quarantine } from "./suspects.js";
import { hear } from "./telling.js";
import { makeTurns } from "./turn.js";
import { makeUntakenWarning } from "./untaken.js";
import { type JobWatch, makeWatch } from "./watch.js";

// Timers that are due but have no room are fired as jobs end, so the alarm is only a fallback.
const HELD_TIMERS_MS = 100;
const FIRST_READ_MS = 2_000;

/** A job that this process is working on. */
export interface Active {
  job: Job;
  watch: JobWatch;
  /** The ids of the updates that it finishes: its own, and the rest of its album. */
  updateIds: number[];
  /** The server has halted, or the claim is lost: the job is left as it stands. */
  abandoned?: boolean;
}

/** How the way that updates come in takes part in their handling. */
export interface Intake {
  finished?(updateId: number): void;
  /** Resolves once whatever Telegram held when it was called has come in. */
  caughtUp?(): Promise<unknown>;
  /** Only without a storage. Resolves once Telegram will not deliver these updates again, if that can be had. */
  confirm?(updateIds: number[]): Promise<unknown>;
  /** Returns true if it will deliver an update's only call itself. */
  carry?(updateId: number, call: Op): boolean;
}

export interface Engine extends Host, Conditions {
  server: NonNullable<Host["server"]>;
  app: App;
  options: ServerOptions;
  limits: Limits;
  probe: Probe;
  backend: Backend;
  writer: Writer;
  monitor: Monitor;
  quarantine: Quarantine;
  warnOfUntaken: ReturnType<typeof makeUntakenWarning>;
  intake: Intake;
  active: Map<number, Active>;
  status: { phase: "running" | "stopping" | "stopped"; counts: Counts; startedAt: number; fatal?: unknown };
  /** Aborts when the server is asked to stop, or fails. */
  stopping: AbortSignal;
  /** Aborts when the grace time is over. */
  halted: AbortSignal;
  /** Ends intake. With an error it halts at once, and the server ends with that error. */
  beginStop(fatal?: unknown): void;
  /** Drops all work as it stands. */
  halt(): void;
}

export const isBadToken = (error: unknown): boolean =>
  error instanceof TelegramError && [401, 404, 421].includes(error.code);

/** Reads the store, which brings its atom up to date. A failing storage does not hold up the start. */
async function mountStore({ app, state, until, changed }: Engine): Promise<void> {
  const mount = (app as { [STORE_MOUNT]?: StoreMount })[STORE_MOUNT];
  if (!mount) return;
  state.mount(mount);
  let isRead = false;
  const end = () => {
    isRead = true;
    changed();
  };
  state.load(mount.key).then(end, end);
  await until(() => isRead, FIRST_READ_MS);
}

export async function startEngine(client: Client, app: App, options: ServerOptions): Promise<Engine> {
  if (typeof client?.botId !== "function" || typeof app !== "function") {
    throw new TypeError("A server takes a client and then an app, as in poll(makeClient(), makeApp(routes)).");
  }
  const limits = limitsOf(options);
  const probe: Probe = (options as { [PROBE]?: Probe })[PROBE] ?? {};
  const now = probe.now ?? (() => Date.now());
  const logger = options.logger ?? lazyLogger();
  const monitor = makeMonitor(logger);
  const conditions = makeConditions();
  const [stopping, halted] = [new AbortController(), new AbortController()];
  setMaxListeners(0, stopping.signal, halted.signal);

  let engine: Engine | undefined;
  const open = options.storage ? openerOf(options.storage) : async () => memoryBackend();
  const opened = await open(await client.botId(), {
    logger,
    wake: () => engine?.writer.wake(),
    onNotice: (told) => engine && hear(engine, told),
    onFault: (name, error) => (error ? monitor.fault("locks", name, error) : monitor.recovered("locks", name)),
  });
  const attempt = makeAttempt(monitor, halted.signal, conditions.changed);
  const backend = withRetriedReads(opened, attempt);

  const status: Engine["status"] = {
    phase: "running",
    counts: { backlog: 0, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 },
    startedAt: now(),
  };
  const active = new Map<number, Active>();
  const slots = { lanes: makeSlots(limits.concurrency), urgent: makeSlots(limits.concurrency) };
  const room = makeRoom(limits);
  const setAlarm = makeAlarm(now, () => writer.wake());
  let fetchingMe: Promise<UserFromGetMe> | undefined;

  // What is left in memory would be lost or repeated, so a stopping server goes on with it. The rest can wait.
  const nextRoom = () => room.next(status.phase === "running" || !backend.durable, status.counts.backlog);

  function abandon(running: Active | undefined, reason: string): void {
    if (!running) return;
    running.abandoned = true;
    running.watch.abort(new Error(reason));
  }

  async function work(job: Job, begin: Promise<void>): Promise<void> {
    const sort = job.urgent ? "urgent" : "lanes";
    const isExcused = (since: number) => monitor.faults.storage.size > 0 || monitor.last.storageFaultAt > since;
    const running: Active = { job, watch: makeWatch(slots[sort], limits.deadlineMs, isExcused), updateIds: [] };
    abandon(active.get(job.id), "The claim on this update was lost, so it is being handled afresh.");
    active.set(job.id, running);
    room.take(job);
    await begin;
    await runJob(engine as Engine, running);
    if (active.get(job.id) === running) active.delete(job.id);
    if (room.leave(job) && status.counts.backlog > active.size) writer.wake();
    conditions.changed();
  }

  function onSynced({ claimed, wakeAt, counts }: Synced): void {
    if (halted.signal.aborted) return;
    status.counts = counts;
    // The next poll, and the webhook's answers, leave before a hundred handlers take the thread.
    // That needs two turns, since undici spends one on checking its socket.
    const begin = claimed.length > 1 ? nextTurnOfLoop().then(() => nextTurnOfLoop()) : Promise.resolve();
    for (const job of claimed) void work(job, begin);
    setAlarm(wakeAt, room.isHoldingTimers() ? HELD_TIMERS_MS : 0);
    conditions.changed();
  }

  async function fetchMe(): Promise<UserFromGetMe> {
    fetchingMe ??= client.invoke(
      { op: "getMe" },
      { signal: halted.signal, retry: "patient", onRetry: monitor.noteRetry },
    );
    try {
      server.me = await fetchingMe;
      return server.me;
    } catch (error) {
      if (isBadToken(error)) beginStop(error);
      throw error;
    } finally {
      fetchingMe = undefined;
    }
  }

  function halt(): void {
    halted.abort(new Error("The server has stopped."));
    setAlarm(undefined);
    for (const running of active.values()) abandon(running, "The server stopped before this handler had finished.");
    conditions.changed();
  }

  function beginStop(fatal?: unknown): void {
    if (status.phase === "running") {
      Object.assign(status, { phase: "stopping", fatal });
      stopping.abort(new Error("The server is stopping."));
    }
    conditions.changed();
    if (fatal === undefined) return;
    if (!halted.signal.aborted) logger.error({ error: messageOfError(fatal) }, "The server cannot go on.");
    monitor.noteError(fatal);
    halt();
  }

  const writer = makeWriter(backend, {
    now,
    capacity: nextRoom,
    defer: setImmediate,
    attempt,
    onSynced,
    onIdle: conditions.changed,
  });
  const server: Engine["server"] = { client, fetchMe };
  engine = {
    ...{ app, options, limits, probe, now, logger, monitor, backend, writer, server, status, active, ...conditions },
    state: makeState(backend, writer),
    turns: makeTurns(backend, logger),
    quarantine: makeQuarantine(),
    warnOfUntaken: makeUntakenWarning(logger),
    intake: {},
    stopping: stopping.signal,
    halted: halted.signal,
    beginStop,
    halt,
  };
  await mountStore(engine);
  return engine;
}
