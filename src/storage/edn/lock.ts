// One process a file. The lock is a folder beside it, holding a claim named after its owner and the owner's drafts.
// A rename takes it, which fails unless the folder is absent or empty, and a dead owner's files are removed by
// name. So of two processes that start at once, exactly one wins.
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { isRunning, ownName } from "./owner.js";

const HEARTBEAT_MS = 1000;
const SILENCE_MS = 5000;
const ATTEMPTS = 20;

// Locks belong to the process, not to an app, so one exit listener serves them all.
const heartbeats = new Map<string, NodeJS.Timeout>();

export interface Lock {
  /** A fresh path on the file's disk, which is cleared away even if this process is killed. */
  draftPath(): string;
  /** Gives the lock up, unless the process held it before. */
  undo(): void;
}

export function lockFile(file: string): Lock {
  const folder = `${file}.lock`;
  const claim = join(folder, ownName());
  const isNew = !fs.existsSync(claim);
  if (isNew) {
    take(file, claim);
    hold(claim);
  }
  return {
    draftPath: () => `${claim}.${randomUUID()}`,
    undo() {
      if (isNew) release(claim);
    },
  };
}

function take(file: string, claim: string): void {
  const folder = dirname(claim);
  for (let attempt = 1; ; attempt++) {
    clearDeadOwners(file, folder);
    const offer = `${folder}.${randomUUID()}`;
    try {
      fs.mkdirSync(offer, { recursive: true });
      fs.writeFileSync(join(offer, basename(claim)), "");
      fs.renameSync(offer, folder);
      return;
    } catch (error) {
      fs.rmSync(offer, { recursive: true, force: true });
      if (attempt === ATTEMPTS) throw error;
    }
  }
}

function clearDeadOwners(file: string, folder: string): void {
  const names = list(folder);
  const owner = names.find((name) => !name.includes(".") && (isRunning(name) ?? isBeating(join(folder, name))));
  if (owner) {
    throw new Error(
      `it is in use by another process (pid ${Number.parseInt(owner, 10)}), which holds ${basename(file)}.lock. ` +
        "Stop that process, or give this one its own file",
    );
  }
  remove(folder, names);
}

/** Watches a claim until its owner touches it or has been silent too long. Blocks, since opening is synchronous. */
function isBeating(claim: string): boolean {
  const touchedAt = () => fs.statSync(claim, { throwIfNoEntry: false })?.mtimeMs;
  const first = touchedAt();
  if (first === undefined) return false;
  for (let left = Math.min(SILENCE_MS, first + SILENCE_MS - Date.now()); left > 0; left -= 100) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    const latest = touchedAt();
    if (latest !== first) return latest !== undefined;
  }
  return false;
}

function hold(claim: string): void {
  if (heartbeats.size === 0) process.on("exit", releaseAll);
  clearInterval(heartbeats.get(claim));
  // A failed beat needs no report: the next save takes the lock again, or says why it cannot.
  const beat = () => fs.utimes(claim, new Date(), new Date(), () => {});
  heartbeats.set(claim, setInterval(beat, HEARTBEAT_MS).unref());
}

function release(claim: string): void {
  clearInterval(heartbeats.get(claim));
  heartbeats.delete(claim);
  if (heartbeats.size === 0) process.off("exit", releaseAll);
  const folder = dirname(claim);
  const own = list(folder).filter((name) => name.startsWith(basename(claim)));
  remove(folder, own);
}

function releaseAll(): void {
  for (const claim of heartbeats.keys()) release(claim);
}

function list(folder: string): string[] {
  try {
    return fs.readdirSync(folder);
  } catch {
    return [];
  }
}

function remove(folder: string, names: string[]): void {
  try {
    for (const name of names) fs.rmSync(join(folder, name), { force: true });
    fs.rmdirSync(folder);
  } catch {
    // It is gone already, or has a new owner. Anything worse shows when the lock is next taken.
  }
}
