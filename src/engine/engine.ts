// Puts the engine's parts together. Poll and webhook share all of it, and differ only in how updates reach the inbox.

import type { Client } from "../client-type.js";
import type { Logger, Predicate } from "../spec.js";
import type { Backend, OpenBackend } from "../storage/backend.js";
import { makeCommitted } from "../transaction/committed.js";
import { manifestOf } from "../transaction/manifest.js";
import type { Host } from "../transaction/run.js";
import { makeState } from "../transaction/state.js";
import { makeTurns } from "../transaction/turn.js";
import { moveChat } from "./chats/group-upgrade.js";
import { type Interrupt, makeInterrupts } from "./chats/interrupt.js";
import { makePresses } from "./chats/presses.js";
import type { CallTrace } from "./deliver.js";
import { type Intake, makeInbox } from "./inbox.js";
import { type App, makeJobRunner, type Trace } from "./job.js";
import { makeJournal } from "./journal.js";
import { makeLifecycle } from "./lifecycle.js";
import { makeManifests } from "./manifests.js";
import { makeMonitor, type OnError } from "./monitor.js";
import { makeQueue } from "./queue.js";
import { makeRetry } from "./retry.js";
import { makeTasks, type Tasks } from "./tasks/registry.js";
import { makeTaskRunner } from "./tasks/run.js";
import type { TaskSpec } from "./tasks/task.js";
import { makeTelegram } from "./telegram.js";
import { isScheduleLane } from "./timers/schedule.js";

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
  standIn?(name: string): TaskSpec["run"] | undefined;
}

export type Engine = Awaited<ReturnType<typeof openEngine>>;

/** Opens the storage. No job runs until `start`. */
export async function openEngine(client: Client, app: App, open: OpenBackend, options: EngineOptions) {
  const { logger, now, standIn } = options;
  const monitor = makeMonitor(logger, options.onError);
  const life = makeLifecycle(monitor);
  const retry = makeRetry(life, monitor);
  const bot = await client.botId();

  // A shared storage can have news before the parts that hear it are made.
  let isOpen = false;
  const opened = await open(bot, {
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
  const taskLimits = () => tasks.known();
  const queue = makeQueue(backend, life, { ...options, retry, taskLimits, onDropped: monitor.noteDropped });
  const state = makeState(backend, queue.writer, logger);
  const telegram = makeTelegram(client, life, monitor, (from, to): Promise<void> => moveChat(host, { from, to }));
  const host: Host = {
    state,
    turns: makeTurns(backend, logger),
    logger,
    now,
    telegram,
    learn: (given) => manifests.learn(given),
  };
  const committed = makeCommitted(host, backend.scan, life.halted);
  const journal = makeJournal(bot, host, queue.claims, backend.durable);
  const tasks: Tasks = makeTasks(state, committed.read, backend.begunTasks, monitor);
  const taskRunner = makeTaskRunner({ host, telegram, monitor, committed, known: tasks.known, standIn });
  const manifests = makeManifests({ host, queue, tasks, life, logError: monitor.logError, onFileOpen: journal.open });
  const interrupts = makeInterrupts(options.interrupt, host, telegram, life.halted);
  const presses = makePresses(telegram, backend, { now, startedAt, halted: life.halted });
  const inbox = makeInbox(queue, monitor, {
    maxBacklog: options.maxBacklog,
    startedAt,
    isRepeat: journal.isRepeat,
    onAccepted(update, lane) {
      interrupts.onAccepted(update, lane);
      presses.onAccepted(update, lane);
    },
  });
  isOpen = true;

  function onNotice(notice: Interrupt | { reserve: string }): void {
    if ("reserve" in notice) host.turns.reserved.add(notice.reserve);
    else interrupts.abort(notice);
  }

  try {
    await manifests.learnAtStart(manifestOf(app) ?? {}, committed.readStore);
  } catch (error) {
    life.halt();
    await backend.close();
    throw error;
  }

  function start(given: Intake): void {
    function finished(updateId: number): void {
      presses.finished(updateId);
      given.finished?.(updateId);
    }
    // A store's file keeps the mark of a call in flight, so the update need not be confirmed first.
    const confirm = async (updateIds: number[]) => journal.isOpen() || given.confirm?.(updateIds);
    const parts = {
      host,
      telegram,
      monitor,
      interrupts,
      journal,
      cancelsFor: tasks.cancelsFor,
      readLane: backend.lane,
    };
    const settings = { ...options, startedAt, stopping: life.stopping, halted: life.halted };
    const runJob = makeJobRunner(app, { ...parts, intake: { ...given, finished, confirm } }, settings);

    queue.start((claim) => {
      if (claim.job.task !== undefined) return taskRunner.run(claim);
      presses.onClaimed(claim.job);
      return isScheduleLane(claim.job.lane) ? manifests.schedule.runIfListed(claim, runJob) : runJob(claim);
    });
  }

  return { life, monitor, backend, queue, host, committed, telegram, inbox, journal, tasks, taskRunner, start };
}
