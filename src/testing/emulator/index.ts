import { setMaxListeners } from "node:events";
import type { UserFromGetMe } from "@grammyjs/types";
import { createCalls } from "./calls.js";
import { createFaults } from "./faults.js";
import { listen } from "./http/server.js";
import { type VirtualUser, virtualUser } from "./people/user.js";
import { push } from "./push.js";
import { createWorld } from "./world.js";

export async function startEmulator(options: { token?: string; port?: number; realDelays?: boolean } = {}) {
  const { token = "1234567890:TEST-token_made_up_for_tg-ring_0000", port = 0, realDelays = false } = options;
  const me = {
    id: Number.parseInt(token, 10),
    is_bot: true,
    first_name: "Test Bot",
    username: "test_bot",
  } as UserFromGetMe;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const world = createWorld({ token, me, realDelays, answerTimeout: 10_000, now: Date.now }, stopping.signal);
  const calls = createCalls(world);
  const faults = createFaults();
  world.onWebhookReply = (method, params) => void calls.carryOut(calls.open(method, params), params, world.stopped);
  const { url, closed } = await listen(world, calls, faults, port);
  const users = new Map<string, VirtualUser>();
  return {
    url,
    token,
    me,
    calls: calls.log,
    answer: calls.supply,
    fault: faults.add,
    push: (update: object) => push(world, update),
    user(name: string, profile: { id?: number; username?: string; language_code?: string } = {}) {
      const user =
        users.get(name) ?? virtualUser(world, { id: 1001 + users.size, is_bot: false, first_name: name, ...profile });
      users.set(name, user);
      return user;
    },
    async stop() {
      world.webhook?.close();
      stopping.abort();
      await closed;
    },
  };
}

export type Emulator = Awaited<ReturnType<typeof startEmulator>>;
