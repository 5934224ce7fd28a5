import type { App } from "../../engine/job.js";
import type { Task, TaskContext } from "../../engine/tasks/task.js";
import type { PollOptions } from "../../server/poll/index.js";
import type { Server } from "../../server/server.js";
import type { Emulator, EmulatorOptions } from "../emulator/types.js";

/** Whatever `poll` takes. `storage` is by default a memory that outlives `restart()`, and `logger` prints warnings. */
export interface TestBotOptions extends PollOptions {
  emulator?: EmulatorOptions;
}

type WaitingTimer = {
  name: string;
  data?: unknown;
  key?: string;
  chat_id?: number;
  /** When it is due, in milliseconds on the bot's clock. */
  at: number;
  /** How it repeats, if it does. */
  everyMs?: number;
  cron?: string;
  timeZone?: string;
};

type PendingTask = {
  name: string;
  data?: unknown;
  key?: string;
  queue?: string;
  chat_id?: number;
  state: "waiting" | "running";
  /** How many attempts have begun. */
  attempt: number;
  /** Why the latest attempt to fail did. */
  error?: string;
  /** When it is tried again, if that is what it waits for. */
  at?: number;
};

type Supplied<Data, Result> = Result | Error | ((data: Data, context: TaskContext) => Result | Promise<Result>);

/**
 * A real server and app on the emulator. Whatever is done to it resolves once the bot has finished, and rejects if a
 * handler threw, or a call was refused with no `onFailure`.
 */
export interface TestBot
  extends Pick<Emulator, "user" | "group" | "channel">,
    Pick<Server, "readStore" | "readSession" | "read" | "emit"> {
  /** The calls that the bot made, in order. Its polls, whose number varies from run to run, are left out. */
  readonly calls: Emulator["calls"];
  /** For faults, supplied answers and files. */
  readonly emulator: Emulator;
  /** The running server, which `restart` replaces. */
  readonly server: Server;
  /** The bot's clock, which handlers see as `tx.now`. It stands still until `advance` moves it. */
  readonly now: number;
  /** The timers that the bot has set and that are yet to fire, soonest first. */
  readonly timers: WaitingTimer[];
  /** The tasks that have not ended, in the order that they were started. */
  readonly tasks: PendingTask[];
  /**
   * Stands in for a task's `run`, from its next attempt on: with a result, an error to throw, or a function to run.
   * Returns a function that puts `run` back.
   */
  supply<Data, Result>(task: Task<never, Data, Result> | string, answer: NoInfer<Supplied<Data, Result>>): () => void;
  /** Delivers any update. */
  push(update: Parameters<Emulator["push"]>[0]): Promise<void>;
  /** Moves the clock, stopping at each timer, and each retry and timeout of a task, on the way. */
  advance(ms: number): Promise<void>;
  /**
   * Fires one timer now, and leaves the clock alone: the soonest of that name, or the one at `index` among them.
   * With the name of a task that waits to be tried again, it makes that attempt.
   */
  fire(name: string, index?: number): Promise<void>;
  /** Waits for running tasks and their outcomes, for broadcasts, and for work that was begun some other way, as through `server` or `emulator`. */
  idle(): Promise<void>;
  /** Cuts the bot off, as a kill would, and starts it again on the same storage: with `app`, if one is given. */
  restart(app?: App): Promise<void>;
  /** Lets work finish for up to `graceMs`, and closes everything. Rejects with any failure not yet reported. */
  stop(): Promise<void>;
}
