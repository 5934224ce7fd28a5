// What every bot under test shares. They are plain JavaScript, so that no compiler counts in their memory.
import { createServer } from "node:http";
import { join } from "node:path";

/** `folder` is absent when state is kept in memory. */
export const { apiUrl, folder, useWebhook, undici, edn, commands = 0 } = JSON.parse(process.argv[2]);
export const token = "1:bench";
export const secretToken = "secret";

process.on("message", () => {
  const { user, system } = process.cpuUsage();
  process.send({ cpuUs: user + system, peakMib: process.resourceUsage().maxRSS / 1024 });
});
process.on("disconnect", () => process.exit());

export const ready = (port) => process.send({ port });

export function listen(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1", () => ready(server.address().port));
}

/** The peers all keep sessions through grammY's own adapters: a file for each chat, or a Map. */
export async function sessionStore() {
  if (folder) {
    const { FileAdapter } = await import("@grammyjs/storage-file");
    return new FileAdapter({ dirName: join(folder, "sessions") });
  }
  const sessions = new Map();
  return { read: (key) => sessions.get(key), write: (key, value) => void sessions.set(key, value), delete() {} };
}
