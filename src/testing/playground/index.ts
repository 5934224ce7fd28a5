import { spawn } from "node:child_process";
import { relative } from "node:path";
import { serve } from "./http/server.js";
import { startSession } from "./session.js";

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

function openBrowser(url: string): void {
  const program = process.env.BROWSER || (OPENERS[process.platform] ?? "xdg-open");
  if (!process.stdout.isTTY || program === "none") return;
  // If it fails, the address is on the screen.
  spawn(program, [url], { stdio: "ignore", detached: true })
    .on("error", () => {})
    .unref();
}

async function start(file: string, port: number | undefined): Promise<void> {
  const session = await startSession(file);
  const url = await serve(session, port);
  process.on("uncaughtException", (error) => session.complain("The bot threw outside any handler.", error));
  console.log(`${session.name} is in the playground at ${url}\nSaving reloads it, and Ctrl+C stops it.`);
  for (const path of session.storeFiles) {
    console.log(`The store is a copy in memory: ${relative(process.cwd(), path)} is not written to.`);
  }
  openBrowser(url);
}

/** Runs the app that `file` exports in a chat page on loopback. It takes the process over, until that is ended. */
export async function play(file: string, { port }: { port?: number } = {}): Promise<void> {
  // Many bots go live when they find a token.
  delete process.env.BOT_TOKEN;
  await start(file, port).catch((error) => {
    // Whatever the bot's module has opened would keep the process waiting, once the caller has reported this.
    setTimeout(() => process.exit(1), 100).unref();
    throw error;
  });
}
