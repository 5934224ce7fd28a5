import { setImmediate } from "node:timers";
import type { CallTrace } from "../../engine/deliver.js";
import { checkEvent, eventUpdate } from "../../engine/events.js";
import type { App, Trace } from "../../engine/job.js";
import { limitsOf } from "../../server/options.js";
import type { BotRequest, Logger } from "../../spec.js";
import { keepManifest } from "../../transaction/manifest.js";
import { makeConditions, within } from "../../waiting.js";
import { createEmulator } from "../emulator/index.js";
import { pending } from "../emulator/queue.js";
import { type Action, actionOf, makeActions, throwAll } from "./actions.js";
import { makeClock, wrapCatchUp, wrapEndlessChains } from "./clock.js";
import { type Running, run } from "./runner.js";
import { watchStorage } from "./storage.js";
import { makeSupplies } from "./tasks.js";
import type { TestBot, TestBotOptions } from "./types.js";

/** A warning may be the only sign of a fault, such as an effect that no middleware took. */
const warn = (fields: object, message: string) => console.warn(`tg-ring: ${message}`, fields);
const WARNINGS_ONLY: Logger = { debug() {}, info() {}, warn, error: warn };
const GRACE_MS = 2_000;
/** An attempt that outlasts this many naps is taken to be blocked. On a busy machine they stretch, as its work does. */
const PATIENCE_NAPS = 40;
const NAP_MS = 10;

export interface KitOptions extends TestBotOptions {
  /** For a person in place of a test: the clock runs by itself, and failures go to `onError` alone. */
  live?: boolean;
}

export type Kit = Awaited<ReturnType<typeof createKit>>;

/** A `TestBot`, with the inner workings that the playground and the terminal show. */
export async function createKit(firstApp: App, given: KitOptions = {}) {
  const { live = false, emulator: emulatorOptions, ...firstOptions } = given;
  let options = firstOptions;
  checkApp(firstApp);
  limitsOf(options);
  const clock = makeClock(live);
  const taskWatchers = new Set<() => void>();
  const watched = watchStorage(options.storage, () => taskWatchers.forEach((listener) => void listener()));
  const actions = makeActions();
  const { supply, standIn } = makeSupplies();
  const napsFor = new WeakMap<object, number>();
  const { until, changed: check } = makeConditions();
  const changed = oncePerTurn(check);
  const tracers = new Set<(trace: Trace) => void>();
  const callTracers = new Set<(call: CallTrace) => void>();
  const hooks = { now: clock.now, floodNow: clock.running, settle };
  const { emulator, world, subscribe, callsButPolls } = await createEmulator(emulatorOptions, hooks);
  let app = firstApp;
  let running: Running;
  let restarting: Promise<void> | undefined;
  let advancing: Promise<unknown> = Promise.resolve();
  let stopping: Promise<void> | undefined;

  function onError(error: unknown, request: BotRequest): unknown {
    if (!live) actions.fail(error, request.update);
    return options.onError?.(error, request);
  }

  function start(): Promise<Running> {
    const served = live ? app : keepManifest(app, wrapEndlessChains(wrapCatchUp(app, clock), clock));
    const all = { logger: WARNINGS_ONLY, ...options, storage: watched.storage, onError };
    return run(emulator, served, all, {
      now: clock.now,
      standIn,
      trace: (trace) => tracers.forEach((listener) => void listener(trace)),
      traceCall: (call) => callTracers.forEach((listener) => void listener(call)),
      caughtUp: () => until(() => isDown() || hasTakenAll()),
      changed,
    });
  }

  const isDown = () => !restarting && running.isDown();
  const hasTakenAll = () => [...pending(world)].every(({ update }) => watched.taken.has(update.update_id));

  function isDone(action: Action): boolean {
    if (restarting || running.isSyncing() || running.isMovingTasks()) return false;
    if (actions.hasWork(action, [...running.busyLanes(), ...watched.throttledLanes()])) return false;
    return watched.nextTimerAt() > clock.now() && hasTakenAll();
  }

  async function finish(action: Action): Promise<void> {
    await until(() => isDown() || isDone(action));
    if (!isDown()) return;
    const stopped = new Error("The bot has stopped. Await each action before stop().");
    throw running.fatal() ?? stopped;
  }

  const isBlocked = (attempt: object) => (napsFor.get(attempt) ?? 0) >= PATIENCE_NAPS;

  /** As `finish`, and lets attempts end too. One that is blocked may be waiting for the test itself, so it is left. */
  async function finishAttempts(action: Action): Promise<void> {
    const areOver = () => [...running.attempts].every(isBlocked);
    for (await finish(action); !areOver(); await finish(action)) {
      const attempts = [...running.attempts];
      if (await until(() => isDown() || areOver(), NAP_MS)) continue;
      for (const attempt of attempts) napsFor.set(attempt, (napsFor.get(attempt) ?? 0) + 1);
    }
  }

  /** Does `work`, waits until the bot has finished with what came of it, and reports what failed. */
  async function act(action: Action, work?: (action: Action) => Promise<unknown>): Promise<void> {
    actions.begin(action);
    try {
      await work?.(action);
      await finish(action);
    } catch (error) {
      throwAll([...actions.end(action), error]);
    }
    throwAll(actions.end(action));
  }

  function settle(updateIds: number[]): Promise<void> {
    for (const id of watched.taken) if (!world.queue.has(id) || updateIds.includes(id)) watched.taken.delete(id);
    return act(actionOf(updateIds.flatMap((id) => world.queue.get(id)?.update ?? [])));
  }

  async function stepThrough(ms: number, action: Action): Promise<void> {
    // The test may just have let a blocked attempt go.
    if (running.attempts.size > 0) await new Promise(setImmediate);
    await finishAttempts(action);
    const end = clock.now() + ms;
    while (clock.now() < end) {
      const soonest = Math.min(end, watched.nextTimerAt());
      clock.moveTo([...running.attempts].reduce((time, { deadlineAt }) => Math.min(time, deadlineAt), soonest));
      running.expire();
      running.commit({}).catch(() => {});
      await finishAttempts(action);
    }
  }

  async function advance(ms: number): Promise<void> {
    if (!Number.isFinite(ms) || ms < 0) {
      throw new RangeError(`advance takes a number of milliseconds, 0 or more, not ${String(ms)}.`);
    }
    const advanced = advancing.then(() => act(withTasks(), (action) => stepThrough(ms, action)));
    advancing = advanced.catch(() => {});
    return advanced;
  }

  const retries = () => watched.tasks().filter(({ task }) => task.at !== undefined);

  function retry(jobId: number): Promise<void> {
    if (!watched.hurry) throw new Error("In a storage that you give, only advance(ms) brings on a task's retry.");
    watched.hurry(jobId);
    return act(withTasks(), (action) => running.commit({}).then(() => finishAttempts(action)));
  }

  /** Fires one timer or retry now, without moving the clock. Resolves to false if it is no longer waiting. */
  async function fire(id: string): Promise<boolean> {
    const { jobId } = retries().find((task) => task.id === id) ?? {};
    if (jobId !== undefined) return retry(jobId).then(() => true);
    const { stored } = watched.timers().find((timer) => timer.id === id) ?? {};
    if (stored) await act(actionOf([]), () => running.commit({ timers: [{ ...stored, at: clock.now() }] }));
    return stored !== undefined;
  }

  async function restart(next: App = app): Promise<void> {
    checkApp(next);
    while (restarting) await restarting.catch(() => {});
    if (stopping) throw new Error("The bot has stopped for good. Make another with testBot(app).");
    app = next;
    restarting = running.cutOff().then(async () => {
      running = await start();
    });
    await restarting.finally(() => {
      restarting = undefined;
      changed();
    });
    await act(actionOf([]));
  }

  async function stop(): Promise<void> {
    await restarting?.catch(() => {});
    const last = withTasks();
    actions.begin(last);
    const { graceMs } = options;
    const isOver = () => isDown() || (actions.count() === 1 && isDone(last) && (!graceMs || !running.attempts.size));
    // Unless a test has asked for a grace time, it does not pay one for a task that it has left blocked.
    await within(
      graceMs ?? GRACE_MS,
      finishAttempts(last).then(() => until(isOver)),
    );
    await running.cutOff();
    await emulator.stop();
    throwAll(actions.end(last));
  }

  subscribe(changed);
  try {
    running = await start();
    // Until the first poll, the emulator does not know which kinds of update the bot wants.
    await until(() => isDown() || world.polling.last);
    await finish(actionOf([]));
  } catch (error) {
    await emulator.stop();
    throw error;
  }

  const bot: TestBot = {
    emulator,
    user: emulator.user,
    group: emulator.group,
    channel: emulator.channel,
    calls: callsButPolls,
    get server() {
      return running.server;
    },
    get now() {
      return clock.now();
    },
    get timers() {
      return watched.timers().map(({ timer }) => timer);
    },
    get tasks() {
      return watched.tasks().map(({ task }) => task);
    },
    supply(task, answer) {
      const name = typeof task === "string" ? task : task?.name;
      const listed = running.taskNames();
      if (listed?.includes(name) ?? typeof name === "string") return supply(name, answer);
      throw new TypeError(`supply takes a task that the app lists, not "${name}". It lists ${JSON.stringify(listed)}.`);
    },
    readStore: () => running.server.readStore(),
    readSession: (key) => running.server.readSession(key),
    read: (key) => running.server.read(key),
    push: async (update) => settle([emulator.push(update)]),
    async emit(event) {
      checkEvent(event, "An emitted event");
      await act(actionOf([eventUpdate(event)]), () => running.server.emit(event));
    },
    idle: () =>
      act(withTasks(), (action) =>
        until(() => isDown() || (!running.isBroadcasting() && running.attempts.size === 0 && isDone(action))),
      ),
    advance,
    async fire(name, index = 0) {
      const waiting = [
        ...watched.timers().map(({ id, timer }) => ({ id, name: timer.name })),
        ...retries().map(({ id, task }) => ({ id, name: task.name })),
      ];
      const chosen = waiting.filter((other) => other.name === name)[index];
      if (chosen) return void (await fire(chosen.id));
      const names = JSON.stringify(waiting.map((other) => other.name));
      throw new Error(
        `No timer "${name}" is waiting${index ? ` at index ${index}` : ""}. Those that wait are ${names}.`,
      );
    },
    restart,
    stop() {
      const isRepeat = stopping !== undefined;
      stopping ??= stop();
      return isRepeat ? stopping.catch(() => {}) : stopping;
    },
  };

  return {
    bot,
    world,
    /** Hears of every change to `world`. */
    subscribe,
    /** Hears what became of each update and event. */
    onTrace(listener: (trace: Trace) => void): () => void {
      tracers.add(listener);
      return () => void tracers.delete(listener);
    },
    /** Hears what became of each of a trace's calls. */
    onCallTrace: (listener: (call: CallTrace) => void) => void callTracers.add(listener),
    /** Hears when `tasks` may have changed. */
    onTasks: (listener: () => void) => void taskWatchers.add(listener),
    timers: () => watched.timers().map(({ id, timer }) => ({ id, ...timer })),
    tasks: () => watched.tasks().map(({ id, task }) => ({ id, ...task })),
    fire,
    /** Restarts the bot with other options for its server. The storage stays. */
    reload(next: App, nextOptions: typeof options): Promise<void> {
      options = nextOptions;
      return restart(next);
    },
  };
}

const withTasks = (): Action => ({ ...actionOf([]), hasTasks: true });

/** With many actions open, checking each at every step of the server would take far longer than the work. */
function oncePerTurn(run: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    setImmediate(() => {
      isDue = false;
      run();
    });
  };
}

function checkApp(app: unknown): void {
  if (typeof app !== "function") throw new TypeError("testBot takes an app, as in testBot(makeApp(routes)).");
}

/** Runs the app under a real server on the emulator, with a clock that only `advance` moves. */
export async function testBot(app: App, options: TestBotOptions = {}): Promise<TestBot> {
  return (await createKit(app, options)).bot;
}
