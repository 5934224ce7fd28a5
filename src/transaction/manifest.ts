// What a server needs to know of an app before its first update. It rides on the app's function, through each wrapper.
import type { Guard } from "../router/guards.js";
import type { StateFile } from "../storage/files.js";

/** Where `wrapStore` keeps the store. */
export interface StoreSpec {
  key: string;
  initial: unknown;
  file?: StateFile;
  onValue(value: unknown): void;
}

export interface Manifest {
  store?: StoreSpec;
  /** Routes that ask for a guard which the app lacks, to be reported at the start. */
  openGuards?: readonly Guard[];
}

const manifests = new WeakMap<object, Manifest>();

export const manifestOf = (app: object): Manifest | undefined => manifests.get(app);

/** Gives `outer` the manifest of `inner`, with what `outer` adds to it. */
export function extendManifest<Outer extends object>(inner: object, outer: Outer, added: Manifest): Outer {
  manifests.set(outer, { ...manifests.get(inner), ...added });
  return outer;
}

/**
 * Returns `wrapper`, marked so that a server finds the store, tasks and schedule of the `app` inside it at the start.
 * Without this it learns of them from the first update.
 */
export function keepManifest<Wrapper extends (request: never) => unknown>(
  app: (request: never) => unknown,
  wrapper: Wrapper,
): Wrapper {
  return manifests.has(app) ? extendManifest(app, wrapper, {}) : wrapper;
}
