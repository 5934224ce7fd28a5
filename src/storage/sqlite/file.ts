// Opening a storage file: whose it is, whether it is whole, and who may write to it.
import { mkdirSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { messageOfError } from "../../logger.js";
import { type Connection, connect } from "./connection.js";
import type { Driver } from "./drivers.js";
import { APPLICATION_ID, migrate, SCHEMA_VERSION } from "./schema.js";

const FOREIGN = "it is not a tg-ring storage. Choose another path; the file was left as it is.";
const DAMAGED = "it is damaged. Restore a backup, or move it aside to start empty; the file was left as it is.";
const IN_USE =
  "another server is using it. Stop that one first, or give each bot its own file. " +
  "Bots in one process can share one sqliteStorage value; several processes need postgresStorage.";

/** By SQLite's own words, which every driver passes on. Their codes differ, and Deno often gives none. */
const REASONS: [RegExp, string][] = [
  [/file is not a database/, FOREIGN],
  [/malformed/, DAMAGED],
  [/database is locked/, IN_USE],
];

class Refusal extends Error {}

export class InUseError extends Error {}

function explain(path: string, cause: unknown): Error {
  const message = messageOfError(cause);
  const [, known] = REASONS.find(([words]) => words.test(message)) ?? [];
  const reason =
    cause instanceof Refusal
      ? message
      : (known ?? `of this: ${message}. Check that it names a file in a writable folder with free space.`);
  return new (reason === IN_USE ? InUseError : Error)(
    `The SQLite storage "${path}" cannot be opened because ${reason}`,
    { cause },
  );
}

function pragma(db: Connection, name: string): unknown {
  return Object.values(db.all<object>(`PRAGMA file.${name}`)[0] ?? {})[0];
}

/** Only reads. Gives 0 for a blank file, and throws unless it is that or a storage that this version understands. */
function versionOf(db: Connection, path: string): number {
  const [owner, version] = [pragma(db, "application_id"), Number(pragma(db, "user_version"))];
  if (owner === APPLICATION_ID && version > SCHEMA_VERSION) {
    throw new Refusal(
      `a newer tg-ring wrote it: its schema is version ${version}, and this one reads ${SCHEMA_VERSION}. Upgrade tg-ring.`,
    );
  }
  if (owner === APPLICATION_ID) return version;
  // SQLite takes a file of one byte for an empty one.
  if (owner || version || pragma(db, "schema_version") || statSync(path).size === 1) throw new Refusal(FOREIGN);
  return 0;
}

/**
 * An open transaction on an empty database beside the file. The system drops it when its process dies, and it keeps
 * no reader from the file itself. It is never deleted, or two processes could each lock a file of that name.
 */
function lock(driver: Driver, path: string): () => void {
  const holder = connect(driver, `${realpathSync(path)}-lock`);
  try {
    holder.exec("PRAGMA file.journal_mode = MEMORY; BEGIN EXCLUSIVE");
  } catch (error) {
    holder.close();
    throw error;
  }
  return holder.close;
}

function open(driver: Driver, path: string, exclusive: boolean, prepare: (db: Connection) => void): Connection {
  let db: Connection | undefined;
  let unlock: (() => void) | undefined;
  function close(): void {
    try {
      db?.close();
    } finally {
      unlock?.();
    }
  }
  try {
    mkdirSync(dirname(path), { recursive: true });
    const connection = connect(driver, path);
    db = connection;
    // Asked before the lock is made, so that nothing is left beside a file that is not ours.
    db.transaction(() => versionOf(connection, path), "BEGIN");
    if (exclusive) unlock = lock(driver, path);
    prepare(db);
    return { ...db, close };
  } catch (error) {
    close();
    throw explain(path, error);
  }
}

/** Makes the file if it is missing, migrates it if it is older, and keeps other servers out of it until it is closed. */
export function openToWrite(driver: Driver, path: string): Connection {
  return open(driver, path, true, (db) => {
    if (pragma(db, "quick_check(1)") !== "ok") throw new Refusal(DAMAGED);
    // fullfsync is for macOS, whose plain fsync leaves data in the drive's cache.
    db.exec(`
      PRAGMA file.journal_mode = WAL;
      PRAGMA file.synchronous = FULL;
      PRAGMA fullfsync = ON;
      PRAGMA file.journal_size_limit = ${8 * 2 ** 20};
    `);
    db.transaction(() => migrate(db, versionOf(db, path)));
  });
}

/** Sees the file as it is at this moment, until it is closed. */
export function openToRead(driver: Driver, path: string, exclusive: boolean): Connection {
  if (!statSync(path, { throwIfNoEntry: false })) {
    throw explain(path, new Refusal("there is no such file. Check the path."));
  }
  return open(driver, path, exclusive, (db) => {
    db.exec("PRAGMA query_only = ON; BEGIN");
    if (versionOf(db, path) === 0) throw new Refusal(FOREIGN);
  });
}
