import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type BotRequest, makeClient, type PollOptions, poll, type Server, stopOnSignals } from "tg-ring";

/**
 * Runs an example if its file is the one that was started, so that tests can import it.
 * With BOT_TOKEN it talks to Telegram. Without, it polls a local emulator and chats at the terminal.
 */
export async function runExample(
  moduleUrl: string,
  app: (request: BotRequest) => unknown,
  options: PollOptions = {},
): Promise<Server | undefined> {
  if (!process.argv[1] || realpathSync(process.argv[1]) !== fileURLToPath(moduleUrl)) return undefined;
  const server = await poll(makeClient(), app, options);
  stopOnSignals(server);
  return server;
}
