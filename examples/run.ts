import { existsSync, realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type BotRequest, makeClient, type PollOptions, poll, type Server, stopOnSignals } from "tg-ring";

function isMain(moduleUrl: string): boolean {
  const started = process.argv[1];
  return !!started && existsSync(started) && realpathSync(started) === fileURLToPath(moduleUrl);
}

/**
 * Runs an example if its file is the one that was started, so that tests can import it.
 * With BOT_TOKEN it talks to Telegram, and gives the server. Without, it chats at the terminal until the input ends.
 */
export async function runExample(
  moduleUrl: string,
  app: (request: BotRequest) => unknown,
  options: PollOptions = {},
): Promise<Server | undefined> {
  if (!isMain(moduleUrl)) return undefined;
  if (!process.env.BOT_TOKEN?.trim()) {
    const { terminalChat } = await import("tg-ring/testing");
    console.error("BOT_TOKEN is not set. To talk to Telegram, get one from @BotFather.");
    await terminalChat(app, options);
    return undefined;
  }
  // BOT_API_URL names a Bot API server of your own.
  const server = await poll(makeClient({ baseUrl: process.env.BOT_API_URL || undefined }), app, options);
  stopOnSignals(server);
  return server;
}
