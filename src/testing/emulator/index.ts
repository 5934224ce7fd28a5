import { setMaxListeners } from "node:events";
import { createCalls } from "./calls.js";
import { createFaults } from "./faults.js";
import { listen } from "./http/server.js";
import { compact } from "./params.js";
import { directory } from "./people/directory.js";
import { push } from "./push.js";
import { type Hooks, settingsOf } from "./settings.js";
import type { Emulator, EmulatorOptions } from "./types.js";
import { createWorld, type World } from "./world.js";

/** Starts an emulator, and also gives its state to read and a way to hear of every change to it. */
export async function createEmulator(options: EmulatorOptions = {}, hooks: Hooks = {}) {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const world = createWorld(settingsOf(options, hooks), stopping.signal);
  const calls = createCalls(world);
  const faults = createFaults();
  world.onWebhookReply = (method, params) => void calls.carryOut(calls.open(method, params), params, world.stopped);
  const { url, closed } = await listen(world, calls, faults, options.port ?? 0);

  const emulator: Emulator = {
    url,
    token: world.token,
    me: world.me,
    calls: calls.log,
    ...directory(world),
    push: (update) => push(world, update),
    answer: calls.supply,
    fault: faults.add,
    file(fileId) {
      const file = world.files.get(fileId);
      if (!file) throw new Error(`There is no file "${fileId}". Pass the file_id from a message.`);
      return compact({ name: file.name, bytes: file.bytes, mimeType: file.mimeType, url: file.url });
    },
    async stop() {
      world.webhook?.close();
      stopping.abort();
      await closed;
    },
  };

  function subscribe(listener: () => void): () => void {
    world.listeners.add(listener);
    return () => void world.listeners.delete(listener);
  }

  return { emulator, world: world as Readonly<World>, subscribe, callsButPolls: calls.butPolls };
}

/** Starts a strict local Telegram. Point any bot at its `url` and `token`, and talk to it as `user("Ada")`. */
export async function startEmulator(options?: EmulatorOptions): Promise<Emulator> {
  return (await createEmulator(options)).emulator;
}
