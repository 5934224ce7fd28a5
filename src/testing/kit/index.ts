import { setImmediate } from "node:timers";
import type { Update } from "../../api.js";
import type { CallTrace } from "../../engine/deliver.js";
import { checkEvent, eventUpdate } from "../../engine/events.js";
import type { App, Trace } from "../../engine/job.js";
import { limitsOf } from "../../server/options.js";
import type { BotRequest, Logger } from "../../spec.js";
import { keepManifest } from "../../transaction/manifest.js";
import { makeConditions } from "../../waiting.js";
import { createEmulator } from "../emulator/index.js";
import { pending } from "../emulator/queue.js";
import { type Action, actionOf, makeActions, throwAll } from "./actions.js";
import { makeClock, wrapCatchUp, wrapEndlessChains } from "./clock.js";
import { type Running, run } from "./runner.js";
import { watchStorage } from "./storage.js";
import type { TestBot, TestBotOptions } from "./types.js";

/** A warning may be the only sign of a fault, such as an effect that no middleware took. */
const warn = (fields: object, message: string) => console.warn(`tg-ring: ${message}`, fields);
const WARNINGS_ONLY: Logger = { debug() {}, info() {}, warn, error: warn };
const GRACE_MS = 2_000;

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
  const watched = watchStorage(options.storage);
  const actions = makeActions();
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
      trace: (trace) => tracers.forEach((listener) => void listener(trace)),
      traceCall: (call) => callTracers.forEach((listener) => void listener(call)),
      caughtUp: () => until(() => isDown() || hasTakenAll()),
      changed,
    });
  }

  const isDown = () => !restarting && running.isDown();
  const hasTakenAll = () => [...pending(world)].every(({ update }) => watched.taken.has(update.update_id));

  function isDone(action: Action): boolean {
    if (
      restarting ||
      running.isSyncing() ||
      actions.hasWork(action, [...running.busyLanes(), ...watched.throttledLanes()])
    )
      return false;
    return watched.nextTimerAt() > clock.now() && hasTakenAll();
  }

  async function finish(action: Action): Promise<void> {
    await until(() => isDown() || isDone(action));
    if (!isDown()) return;
    const stopped = new Error("The bot has stopped. Await each action before stop().");
    throw running.fatal() ?? stopped;
  }

  /** Does `work`, waits until the bot has finished with what came of it, and reports what failed. */
  async function act(updates: Update[] = [], work?: (action: Action) => Promise<unknown>): Promise<void> {
    const action = actionOf(updates);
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
    return act(updateIds.flatMap((id) => world.queue.get(id)?.update ?? []));
  }

  async function stepThrough(ms: number, action: Action): Promise<void> {
    await finish(action);
    const end = clock.now() + ms;
    while (clock.now() < end) {
      clock.moveTo(Math.min(end, watched.nextTimerAt()));
      running.commit({}).catch(() => {});
      await finish(action);
    }
  }

  async function advance(ms: number): Promise<void> {
    if (!Number.isFinite(ms) || ms < 0) {
      throw new RangeError(`advance takes a number of milliseconds, 0 or more, not ${String(ms)}.`);
    }
    const advanced = advancing.then(() => act([], (action) => stepThrough(ms, action)));
    advancing = advanced.catch(() => {});
    return advanced;
  }

  /** Fires one timer now, without moving the clock. Resolves to false if it is no longer waiting. */
  async function fire(id: string): Promise<boolean> {
    const { stored } = watched.timers().find((timer) => timer.id === id) ?? {};
    if (stored) await act([], () => running.commit({ timers: [{ ...stored, at: clock.now() }] }));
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
    await act();
  }

  async function stop(): Promise<void> {
    await restarting?.catch(() => {});
    const last = actionOf([]);
    actions.begin(last);
    await until(() => isDown() || (actions.count() === 1 && isDone(last)), options.graceMs ?? GRACE_MS);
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
    readStore: () => running.server.readStore(),
    readSession: (key) => running.server.readSession(key),
    read: (key) => running.server.read(key),
    push: async (update) => settle([emulator.push(update)]),
    async emit(event) {
      checkEvent(event, "An emitted event");
      await act([eventUpdate(event)], () => running.server.emit(event));
    },
    idle: () =>
      act([], () =>
        until(() => isDown() || (!running.isBroadcasting() && !running.hasRunningTasks() && isDone(actionOf([])))),
      ),
    advance,
    async fire(name, index = 0) {
      const waiting = watched.timers();
      const chosen = waiting.filter(({ timer }) => timer.name === name)[index];
      if (chosen) return void (await fire(chosen.id));
      const names = JSON.stringify(waiting.map(({ timer }) => timer.name));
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
    timers: () => watched.timers().map(({ id, timer }) => ({ id, ...timer })),
    fire,
    /** Restarts the bot with other options for its server. The storage stays. */
    reload(next: App, nextOptions: typeof options): Promise<void> {
      options = nextOptions;
      return restart(next);
    },
  };
}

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
