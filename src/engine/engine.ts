// Puts the engine's parts together. Poll and webhook share all of it, and differ only in how updates reach the inbox.
import type { Client } from "../client-type.js";
import { reportUnread } from "../router/guards.js";
import type { Logger, Predicate } from "../spec.js";
import type { Backend, OpenBackend } from "../storage/backend.js";
import { manifestOf } from "../transaction/manifest.js";
import type { Host } from "../transaction/run.js";
import { makeState } from "../transaction/state.js";
import { makeTurns } from "../transaction/turn.js";
import { backoffMs, sleep, within } from "../waiting.js";
import { moveChat } from "./chats/group-upgrade.js";
import { type Interrupt, makeInterrupts } from "./chats/interrupt.js";
import type { CallTrace } from "./deliver.js";
import { type Intake, makeInbox } from "./inbox.js";
import { type App, makeJobRunner, type Trace } from "./job.js";
import { type Lifecycle, makeLifecycle } from "./lifecycle.js";
import { type Monitor, makeMonitor, type OnError } from "./monitor.js";
import { makeQueue } from "./queue.js";
import { makeTelegram } from "./telegram.js";

const FIRST_READ_MS = 2_000;

export interface EngineOptions {
  concurrency: number;
  deadlineMs: number;
  maxBacklog: number;
  albumWaitMs: number;
  interrupt?: Predicate;
  onError?: OnError;
  logger: Logger;
  now(): number;
  defer(run: () => void): void;
  trace?(trace: Trace): void;
  traceCall?(call: CallTrace): void;
}

export type Engine = Awaited<ReturnType<typeof openEngine>>;

/** Retries a step of the storage until it works or the server halts, so that an outage is no request's failure. */
function makeRetry(life: Lifecycle, monitor: Monitor) {
  return async function retry<T>(step: () => Promise<T>): Promise<T> {
    for (let failures = 0; ; failures++) {
      life.halted.throwIfAborted();
      try {
        const result = await step();
        if (failures > 0) {
          monitor.recovered("storage", step);
          life.changed();
        }
        return result;
      } catch (error) {
        life.halted.throwIfAborted();
        monitor.fault("storage", step, error);
        life.changed();
        await sleep(backoffMs(failures, 1_000), life.halted);
      }
    }
  };
}

/** Opens the storage. No job runs until `start`. */
export async function openEngine(client: Client, app: App, open: OpenBackend, options: EngineOptions) {
  const { logger, now } = options;
  const monitor = makeMonitor(logger, options.onError);
  const life = makeLifecycle(monitor);
  const retry = makeRetry(life, monitor);

  // A shared storage can have news before the parts that hear it are made.
  let isOpen = false;
  const opened = await open(await client.botId(), {
    logger,
    wake: () => void (isOpen && queue.writer.wake()),
    onNotice: (notice) => void (isOpen && onNotice(JSON.parse(notice))),
    onFault(name, error) {
      error ? monitor.fault("locks", name, error) : monitor.recovered("locks", name);
      life.changed();
    },
    submit: async (change) => state.commit(change),
  });
  const backend: Backend = {
    ...opened,
    read: (key, known) => retry(() => opened.read(key, known)),
    lane: (lane, limit) => retry(() => opened.lane(lane, limit)),
    begunTasks: (conversation) => retry(() => opened.begunTasks(conversation)),
  };

  const startedAt = now();
  const queue = makeQueue(backend, life, { ...options, retry });
  const state = makeState(backend, queue.writer);
  const telegram = makeTelegram(client, life, monitor, (from, to): Promise<void> => moveChat(host, { from, to }));
  const host: Host = { state, turns: makeTurns(backend, logger), logger, now, telegram };
  const interrupts = makeInterrupts(options.interrupt, host, telegram, life.halted);
  const inbox = makeInbox(queue, monitor, { ...options, startedAt, onAccepted: interrupts.onAccepted });
  isOpen = true;

  function onNotice(notice: Interrupt | { reserve: string }): void {
    if ("reserve" in notice) host.turns.reserved.add(notice.reserve);
    else interrupts.abort(notice);
  }

  reportUnread(manifestOf(app)?.openGuards ?? [], host);
  const store = manifestOf(app)?.store;
  if (store) {
    state.useStore(store);
    // Reading the store brings its atom up to date. A failing storage does not hold up the start.
    await within(FIRST_READ_MS, state.load(store.key));
  }

  function start(intake: Intake): void {
    const parts = { host, telegram, monitor, intake, interrupts, readLane: backend.lane };
    queue.start(makeJobRunner(app, parts, { ...options, startedAt, halted: life.halted }));
  }

  return { life, monitor, backend, queue, host, telegram, inbox, start };
}
