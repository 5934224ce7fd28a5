// The bot's process, as far as a test can have one: a server that can be cut off and started again.
import { makeClient } from "../../client/client.js";
import type { Engine } from "../../server/engine.js";
import type { App } from "../../server/options.js";
import { type PollOptions, poll } from "../../server/poll/index.js";
import { ENGINE, type Server } from "../../server/server.js";
import type { Emulator } from "../emulator/types.js";

export interface Running {
  server: Server;
  engine: Engine;
  /** Drops all work as it stands, and resolves once the storage is closed. */
  cutOff(): Promise<void>;
}

interface Observer {
  /** Called whenever the server's work may have moved on. */
  changed(): void;
  /** Resolves once the storage has every update that the emulator holds. */
  caughtUp(): Promise<unknown>;
}

export async function run(
  { token, url }: Emulator,
  app: App,
  options: PollOptions,
  observer: Observer,
): Promise<Running> {
  // The emulator knows where an album ends, so there is no need to wait and see.
  const albumWaitMs = typeof options.albumWaitMs === "number" ? Math.min(options.albumWaitMs, 1) : options.albumWaitMs;
  const server = await poll(makeClient({ token, baseUrl: url }), app, { ...options, albumWaitMs });
  const engine = Reflect.get(server, ENGINE) as Engine;
  engine.intake.caughtUp = observer.caughtUp;
  void engine.until(() => {
    observer.changed();
    return engine.halted.aborted;
  });

  function cutOff(): Promise<void> {
    engine.beginStop();
    engine.halt();
    return server.stop();
  }
  return { server, engine, cutOff };
}
