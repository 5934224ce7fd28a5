import { resolve } from "node:path";
import { makeStorage, type Storage } from "./storage/backend.js";
import { sqliteOpener } from "./storage/sqlite/index.js";

/**
 * Keeps updates, state, calls and timers in a SQLite file, synced on every commit. It uses the SQLite of
 * Bun, Deno, or Node 22.13 and later. An older Node needs the `libsql` package.
 *
 * The file and its folder are made when a server first starts. One process uses a file at a time, and its bots can
 * share one storage. Back it up while it runs with `VACUUM INTO` and a new file name, not by copying it.
 */
export function sqliteStorage(path: string): Storage {
  if (typeof path !== "string" || /^$|^:memory:$|^(file|libsql|https?):|\0/.test(path)) {
    throw new TypeError(
      'sqliteStorage takes the path of a file, such as "data/bot.db", not a URL or ":memory:". ' +
        "To keep everything in memory, leave the storage option out.",
    );
  }
  return makeStorage(sqliteOpener(resolve(path)));
}
