import type { OpenBackend } from "../backend.js";
import { sqliteBackend } from "./backend.js";
import type { Connection } from "./connection.js";
import { loadDriver } from "./drivers.js";
import { openToWrite } from "./file.js";
import { answerRequests } from "./requests.js";

/** The first bot to start opens the file, and the last to stop closes it. */
export function sqliteOpener(path: string): OpenBackend {
  const bots = new Set<number>();
  let file: Connection | undefined;
  let lastId = 0;

  return async (bot, hooks) => {
    const driver = await loadDriver();
    if (bots.has(bot)) {
      throw new Error(
        `The SQLite storage "${path}" cannot be opened because another server is using it for the same bot. ` +
          "Await that server's stop() first.",
      );
    }
    file ??= openToWrite(driver, path);
    const db = file;
    bots.add(bot);

    let stopAnswering: (() => void) | undefined;

    function leave(): void {
      stopAnswering?.();
      bots.delete(bot);
      if (bots.size > 0) return;
      file = undefined;
      db.close();
    }

    try {
      const highest = db.get<{ id: number | null }>("SELECT max(coalesce(turn, id)) AS id FROM jobs");
      lastId = Math.max(lastId, highest?.id ?? 0);
      stopAnswering = answerRequests(path, bot, hooks);
      return sqliteBackend({ db, bot, nextId: () => ++lastId, leave }, hooks);
    } catch (error) {
      leave();
      throw error;
    }
  };
}
