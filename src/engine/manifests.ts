// How a server takes in an app's manifest: at the start, or from the first request if a wrapper hides it.
import { reportUnread } from "../router/guards.js";
import type { Manifest, StoreSpec } from "../transaction/manifest.js";
import type { Host } from "../transaction/run.js";
import { within } from "../waiting.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Monitor } from "./monitor.js";
import type { Queue } from "./queue.js";
import type { Tasks } from "./tasks/registry.js";
import { makeSchedule } from "./timers/schedule.js";

const FIRST_READ_MS = 2_000;

interface Parts {
  host: Host;
  queue: Pick<Queue, "counts" | "writer">;
  tasks: Tasks;
  life: Lifecycle;
  logError: Monitor["logError"];
  onFileOpen(store: StoreSpec): void;
}

export function makeManifests({ host, queue, tasks, life, logError, onFileOpen }: Parts) {
  const learned = new WeakSet<Manifest>();
  const logAs = (message: string) => (error: unknown) => void (life.halted.aborted || logError(error, message));
  const schedule = makeSchedule(host, logAs("The app's schedule cannot be set."));

  function learn(manifest: Manifest): void {
    if (learned.has(manifest)) return;
    learned.add(manifest);
    host.state.learn(manifest, onFileOpen);
    if (!manifest.tasks) return;
    tasks.learn(manifest.tasks);
    schedule.learn(manifest.schedule ?? []);
    if (queue.counts.tasks > 0) queue.writer.wake();
  }

  /** Rejects if the store's file fails its schema. A failing storage does not hold up the start. */
  async function learnAtStart(manifest: Manifest, readStore: () => Promise<unknown>): Promise<void> {
    const { store, openGuards = [] } = manifest;
    learn(manifest);
    reportUnread(openGuards, host);
    if (store?.file) await store.shape?.load(store.file.entry, store.file.path, host.logger);
    // Reading the store brings its atom up to date.
    const reading = store && readStore().catch(logAs("The store cannot be read, so every update will fail."));
    await within(FIRST_READ_MS, Promise.all([reading, schedule.applied()]));
    if (!tasks.known()) warnIfWorkWaits().catch(() => {});
  }

  async function warnIfWorkWaits(): Promise<void> {
    const hasSchedule = await schedule.isStored();
    await life.until(() => hasSchedule || queue.counts.tasks > 0 || tasks.known() || life.halted.aborted);
    if (tasks.known() || life.halted.aborted) return;
    host.logger.warn(
      { tasks: queue.counts.tasks },
      "Stored tasks and the app's schedule wait for the first update, since a wrapper hides the app's manifest. " +
        "Serve keepManifest(app, wrapper) in place of the wrapper.",
    );
  }

  return { learn, learnAtStart, schedule };
}
