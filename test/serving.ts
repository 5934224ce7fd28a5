// Set-up for tests that run a real server against the emulator, with full control of both.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeClient, poll } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { onTestFinished } from "vitest";

export function tempPath(name) {
  const folder = mkdtempSync(join(tmpdir(), "tg-ring-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** A promise that the test opens. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function message(chatId, text, extra = {}) {
  const command = /^\/[\w@]+/.exec(text)?.[0];
  return {
    message: {
      message_id: 1,
      date: Math.floor(Date.now() / 1000),
      chat: { id: chatId, type: chatId > 0 ? "private" : chatId > -1e12 ? "group" : "supergroup" },
      from: { id: chatId > 0 ? chatId : 7, is_bot: false, first_name: "Ada" },
      text,
      ...(command && { entities: [{ type: "bot_command", offset: 0, length: command.length }] }),
      ...extra,
    },
  };
}

export async function setUp() {
  const tg = await startEmulator();
  const client = makeClient({ token: tg.token, baseUrl: tg.url });
  const servers = [];
  onTestFinished(async () => {
    for (const server of servers) await server.stop();
    await tg.stop();
  });
  const warnings = [];
  const errors = [];
  const logger = { debug() {}, info() {}, warn: (_fields, text) => warnings.push(text), error() {} };
  const callsOf = (method) => tg.calls.filter((call) => call.method === method);
  let lastId = 0;

  return {
    tg,
    client,
    warnings,
    errors,
    callsOf,
    say: (chatId, text, extra?) => tg.push(message(chatId, text, extra)),
    texts: (chatId?) =>
      callsOf("sendMessage")
        .filter(({ result, params }) => result && (chatId === undefined || params.chat_id === chatId))
        .map(({ params }) => params.text),
    unconfirmed: async () => (await client.invoke({ op: "getWebhookInfo" })).pending_update_count,

    /** An update that no server will poll, from a chat that the emulator knows. */
    update(chatId, text, extra?) {
      tg.push(message(chatId, text, extra));
      return { update_id: ++lastId, ...message(chatId, text, extra) };
    },

    async start(app, options = {}, serve = poll) {
      const server = await serve(client, app, {
        logger,
        graceMs: 500,
        onError: (error) => errors.push(error),
        ...options,
      });
      servers.push(server);
      return server;
    },
  };
}
