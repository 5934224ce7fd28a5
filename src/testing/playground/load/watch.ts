import { type Sighting, stampOf } from "./files.js";

const POLL_MS = 150;

/** It polls, because file events miss editors that save by renaming, and some mounted folders. */
export function makeWatcher() {
  const known = new Map<string, Sighting>();

  function hasChanged(): boolean {
    let changed = false;
    for (const seen of known.values()) {
      const stamp = stampOf(seen.path);
      changed ||= stamp !== seen.stamp;
      seen.stamp = stamp;
    }
    return changed;
  }

  return {
    paths: () => [...known.keys()],
    add(sighting: Sighting): void {
      if (!known.has(sighting.path)) known.set(sighting.path, sighting);
    },
    /** Calls `onSave` once a change is followed by a quiet moment, so that a half-written file is not loaded. */
    start(onSave: () => void): void {
      let isSaving = false;
      setInterval(() => {
        const wasSaving = isSaving;
        isSaving = hasChanged();
        if (isSaving || !wasSaving) return;
        for (const { path, isAwaited } of known.values()) if (isAwaited) known.delete(path);
        onSave();
      }, POLL_MS).unref();
    },
  };
}
