import { fork } from "node:child_process";
import { once } from "node:events";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished } from "vitest";
import { setUp, tempPath } from "../serving.js";
import { makeBot } from "./app.js";

/** The emulator, a storage file, and ways to run the bot on them: in a process to kill, or in this one. */
export async function setStage(program = new URL("child.ts", import.meta.url)) {
  const dbPath = tempPath("bot.db");
  const stage = await setUp();
  const { tg } = stage;

  function spawnBot(settings = {}) {
    const argument = JSON.stringify({ baseUrl: tg.url, token: tg.token, dbPath, ...settings });
    const child = fork(program, [argument], { execArgv: ["--import", "tsx"] });
    const died = once(child, "exit").then(([, signal]) => signal);
    function kill() {
      child.kill("SIGKILL");
      return died;
    }
    onTestFinished(kill);
    return { kill, died, exitCode: died.then(() => child.exitCode) };
  }

  /** Runs the bot until a call that `isFatal` picks reaches Telegram. That call is carried out, unheard. */
  async function runUntilCall(method, isFatal, settings = {}) {
    const bot = spawnBot(settings);
    const when = (params) => isFatal(params) && !!bot.kill();
    tg.fault({ method, when, times: 1, drop: "after" });
    expect(await bot.died).toBe("SIGKILL");
  }

  /** Runs the bot in this process until nothing is left to do. */
  async function finishHere(options = { storage: sqliteStorage(dbPath) }, app = makeBot()) {
    const server = await stage.start(app, options);
    await expect.poll(stage.unconfirmed).toBe(0);
    // Its sync comes after any that stored an update, so the backlog is up to date.
    await server.emit({ name: "nothing" });
    await expect.poll(() => server.health().backlog).toBe(0);
    return server;
  }

  return { ...stage, dbPath, spawnBot, runUntilCall, finishHere };
}
