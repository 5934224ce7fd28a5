import { readFileSync } from "node:fs";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { tempPath } from "../../serving.js";
import { setStage } from "../stage.js";
import { makeCounter } from "./counter.js";

/** The durability tests' stage, with the counter on it. `given` are the settings of each of its processes. */
export async function setCounterStage({ withSqlite = false, ...given } = {}) {
  const stage = await setStage(new URL("child.ts", import.meta.url));
  const ednPath = tempPath("bot.edn");
  const settings = { ednPath, dbPath: withSqlite ? stage.dbPath : undefined, pgUrl: undefined, options: {}, ...given };

  /** Finishes all that is left, in this process, and stops. Resolves to what was parked. */
  async function finish(changes = {}) {
    const { dbPath, pgUrl, options, ...rest } = { ...settings, ...changes };
    const storage = pgUrl ? postgresStorage(pgUrl) : dbPath && sqliteStorage(dbPath);
    const server = await stage.finishHere({ ...options, storage, deleteWebhook: true }, makeCounter(rest));
    const parked = await server.parked();
    await server.stop();
    return parked;
  }

  return {
    ...stage,
    ednPath,
    finish,
    spawn: () => stage.spawnBot(settings),
    killAt: (method, isFatal = (_params) => true) => stage.runUntilCall(method, isFatal, settings),
    text: () => readFileSync(ednPath, "utf8"),
    /** The count in each reply, leaving out those that are repeated to the letter. */
    counts: (chat) => [...new Set<string>(stage.texts(chat))].map((text) => Number.parseInt(text, 10)),
  };
}
