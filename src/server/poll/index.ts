import type { Client } from "../../client-type.js";
import { type Engine, isBadToken, startEngine } from "../engine.js";
import type { App, ServerOptions } from "../options.js";
import { type Server, serve } from "../server.js";
import { backOff, makePollLoop, type UpdateOpts, webhookInTheWay } from "./loop.js";

const START_CALL_TIMEOUT_MS = 10_000;
// A process that becomes the poller later than this is taking over, and what is pending then is live traffic.
const DROP_WITHIN_MS = 2_000;

export interface PollOptions extends ServerOptions {
  /** Passed to getUpdates. `allowed_updates` is every kind, unless given here. */
  updateOpts?: UpdateOpts;
  /** Drops the updates that Telegram holds at the start. */
  dropPending?: boolean;
  /** Removes a webhook that is in the way. Without this, one ends the start, since it may be the live bot's. */
  deleteWebhook?: boolean;
}

/** Checks the token and the webhook. Resolves to the number of updates that Telegram holds. */
async function greet(engine: Engine, { deleteWebhook }: PollOptions): Promise<number> {
  const { server, stopping: signal } = engine;
  const once = { signal, retry: "none", timeoutMs: START_CALL_TIMEOUT_MS } as const;
  server.me ??= await server.client.invoke({ op: "getMe" }, once);
  if (deleteWebhook) await server.client.invoke({ op: "deleteWebhook" }, once);
  // Stand-ins for Telegram may lack this method, and the first poll finds a webhook anyway.
  const webhook = await server.client.invoke({ op: "getWebhookInfo" }, once).catch(() => undefined);
  if (webhook?.url && !deleteWebhook) engine.beginStop(webhookInTheWay());
  return webhook?.pending_update_count ?? 0;
}

/**
 * Runs the app on long polling. It resolves after the first contact with Telegram, even if that failed in a way that
 * may pass, which `health()` then shows. It rejects on a bad token, or a webhook in the way.
 */
export async function poll(client: Client, app: App, options: PollOptions = {}): Promise<Server> {
  const engine = await startEngine(client, app, options);
  const { stopping, backend, status } = engine;
  const loop = makePollLoop(engine, options.updateOpts ?? {});
  let markStarted = () => {};
  const started = new Promise<void>((resolve) => {
    markStarted = resolve;
  });

  async function persist(step: () => Promise<unknown>): Promise<void> {
    for (let failures = 0; !stopping.aborted; failures++) {
      try {
        return void (await step());
      } catch (error) {
        const waiting = backOff(engine, error, failures, stopping);
        if (!isBadToken(error)) markStarted();
        await waiting;
      }
    }
  }

  async function takeUpdates(): Promise<void> {
    await persist(async () => {
      loop.pending.count = await greet(engine, options);
      engine.monitor.recovered("intake", "poll");
    });
    const dropBy = Date.now() + DROP_WITHIN_MS;
    if (backend.lock) markStarted();
    for (let first = true; !stopping.aborted; first = false) {
      // Of the processes that share a storage, one polls.
      const lock = await backend.lock?.("poll", stopping);
      try {
        if (!first || Date.now() > dropBy) loop.pending.count = 0;
        else if (options.dropPending) await persist(() => loop.dropPending(stopping));
        markStarted();
        await loop.run(lock ? AbortSignal.any([stopping, lock.lost]) : stopping);
      } finally {
        engine.monitor.recovered("intake", "poll");
        lock?.release();
      }
    }
  }

  const taking = takeUpdates()
    .catch((error) => stopping.aborted || engine.beginStop(error))
    .finally(markStarted);
  const server = serve(engine, async () => {
    await taking;
    if (status.fatal === undefined) await loop.confirm();
  });
  await started;
  if (status.fatal !== undefined) await server.done;
  return server;
}
