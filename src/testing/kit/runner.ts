// The bot's process, as far as a test can have one. This is the only part of the kit that knows the engine.
import { makeClient } from "../../client/client.js";
import { RUNNING_KEY } from "../../engine/broadcast/records.js";
import type { App } from "../../engine/job.js";
import { type PollOptions, startPolling } from "../../server/poll/index.js";
import type { Harness, Server } from "../../server/server.js";
import type { Change } from "../../storage/backend.js";
import type { Emulator } from "../emulator/types.js";

export interface Running {
  server: Server;
  /** Whether it has halted, and the error that ended it, if one did. */
  isDown(): boolean;
  fatal(): unknown;
  /** Whether a change is on its way into the storage. */
  isSyncing(): boolean;
  isBroadcasting(): boolean;
  /** The lanes whose updates and events it is working on. */
  busyLanes(): string[];
  /** The attempts and clean-ups that are in the bot's own code. */
  attempts: ReadonlySet<{ deadlineAt: number }>;
  /** Whether a task is on its way into that code, or out of it. */
  isMovingTasks(): boolean;
  /** Times out the attempts whose deadline the clock has reached. */
  expire(): void;
  /** Nothing while the app's manifest is not known. */
  taskNames(): string[] | undefined;
  /** Commits a change. An empty one has it look at the clock again. */
  commit(change: Change): Promise<unknown>;
  /** Drops all work as it stands, and resolves once the storage is closed. */
  cutOff(): Promise<void>;
}

/** `changed` is called whenever the server's work may have moved on. */
export async function run(
  { token, url }: Emulator,
  app: App,
  options: PollOptions,
  harness: Harness & { changed(): void },
): Promise<Running> {
  // The emulator knows where an album ends, so there is no need to wait and see.
  const albumWaitMs = typeof options.albumWaitMs === "number" ? Math.min(options.albumWaitMs, 1) : options.albumWaitMs;
  const client = makeClient({ token, baseUrl: url });
  const { server, engine } = await startPolling(client, app, { ...options, albumWaitMs }, harness);
  const { life, queue, host, tasks, taskRunner } = engine;
  void life.until(() => {
    harness.changed();
    return life.halted.aborted;
  });

  const jobs = () => Array.from(queue.claims.values(), ({ job }) => job);

  return {
    server,
    isDown: () => life.halted.aborted,
    fatal: () => life.fatal,
    isSyncing: () => !queue.writer.isIdle(),
    isBroadcasting: () => !!(host.state.peek(RUNNING_KEY)?.value as string[] | undefined)?.length,
    busyLanes: () => jobs().flatMap(({ lane, task }) => (task === undefined ? lane : [])),
    attempts: taskRunner.running,
    isMovingTasks: () => jobs().filter(({ task }) => task !== undefined).length > taskRunner.running.size,
    expire: taskRunner.expire,
    taskNames: () => tasks.known() && [...(tasks.known()?.keys() ?? [])],
    commit: host.state.commit,
    cutOff() {
      life.beginStop();
      life.halt();
      return server.stop();
    },
  };
}
