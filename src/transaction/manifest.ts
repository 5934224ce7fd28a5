// What a server needs to know of an app before its first update. It rides on the app's function, through each wrapper.
import type { Op } from "../api.js";
import type { Guard } from "../router/guards.js";
import type { Awaitable, BotRequest, Logger, Timer, Tx } from "../spec.js";
import type { StateFile } from "../storage/files.js";
import type { Shape } from "./shape.js";

export interface StoreSpec {
  key: string;
  initial: unknown;
  /** Absent if the app was given no `store` option. */
  shape?: Shape;
  file?: StateFile;
  /** Has the file warn through this logger. */
  useLogger(logger: Logger): void;
  onValue(value: unknown): void;
}

export interface SessionSpec {
  initial: unknown;
  shape?: Shape;
  /** The state key of a request's session, if it has one. */
  keyOf(request: BotRequest, read: Tx["read"]): Awaitable<string | undefined>;
}

export interface Manifest {
  store?: StoreSpec;
  /** Routes that ask for a guard which the app lacks, to be reported at the start. */
  openGuards?: readonly Guard[];
  session?: SessionSpec;
  /** Swaps a call's long button payloads for keys, which it hands to `keep`. For the calls that tasks make. */
  storePayloads?(call: Op, keep: (key: string, data: string, ttlMs: number) => void): Op;
  /** Both are there, if only as empty lists, once the app is known to have a `wrapInvoke`. */
  tasks?: readonly { name: string }[];
  schedule?: readonly Timer[];
}

const manifests = new WeakMap<object, Manifest>();

export const manifestOf = (app: object): Manifest | undefined => manifests.get(app);

/** Gives `outer` the manifest of `inner` with `added` on top, and returns that manifest. */
export function extendManifest(inner: object, outer: object, added: Manifest): Manifest {
  const manifest = { ...manifests.get(inner), ...added };
  manifests.set(outer, manifest);
  return manifest;
}

/**
 * Returns `wrapper`, marked so that a server finds the store, tasks and schedule of the `app` inside it at the start.
 * Without this it learns of them from the first update.
 */
export function keepManifest<Wrapper extends (request: never) => unknown>(
  app: (request: never) => unknown,
  wrapper: Wrapper,
): Wrapper {
  const manifest = manifests.get(app);
  if (manifest) manifests.set(wrapper, manifest);
  return wrapper;
}
