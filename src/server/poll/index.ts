import { TelegramError } from "../../client/errors.js";
import type { Client } from "../../client-type.js";
import type { Engine } from "../../engine/engine.js";
import type { App } from "../../engine/job.js";
import { BAD_TOKEN_CODES, isBadToken } from "../../engine/telegram.js";
import type { ServerOptions } from "../options.js";
import { type Harness, openServer, type Server, serve } from "../server.js";
import { checkStatusPort, listenForStatus, type StatusPort } from "../status-routes.js";
import { backOff, makePollLoop, type UpdateOpts, webhookInTheWay } from "./loop.js";

const START_CALL_TIMEOUT_MS = 10_000;
// A process that becomes the poller later than this is taking over, and what is pending then is live traffic.
const DROP_WITHIN_MS = 2_000;

export interface PollOptions extends ServerOptions, StatusPort {
  /** Passed to getUpdates. `allowed_updates` is every kind, unless given here. */
  updateOpts?: UpdateOpts;
  /** Drops the updates that Telegram holds at the start. */
  dropPending?: boolean;
  /** Removes a webhook that is in the way. Without this, one ends the start, since it may be the live bot's. */
  deleteWebhook?: boolean;
}

/** Checks the token and the webhook. Resolves to the number of updates that Telegram holds. */
async function greet(
  { telegram, life }: Pick<Engine, "telegram" | "life">,
  { deleteWebhook }: PollOptions,
): Promise<number> {
  const once = { signal: life.stopping, retry: "none", timeoutMs: START_CALL_TIMEOUT_MS } as const;
  telegram.me ??= await telegram.client.invoke({ op: "getMe" }, once);
  if (deleteWebhook) await telegram.client.invoke({ op: "deleteWebhook" }, once);
  // Stand-ins for Telegram may lack this method, and the first poll finds a webhook anyway.
  const webhook = await telegram.client.invoke({ op: "getWebhookInfo" }, once).catch(() => undefined);
  if (webhook?.url && !deleteWebhook) life.beginStop(webhookInTheWay());
  return webhook?.pending_update_count ?? 0;
}

/**
 * Runs the app on long polling. It resolves after the first contact with Telegram, even if that failed in a way that
 * may pass, which `health()` then shows. It rejects on a bad token or `baseUrl`, or a webhook in the way.
 */
export async function poll(client: Client, app: App, options: PollOptions = {}): Promise<Server> {
  return (await startPolling(client, app, options)).server;
}

export async function startPolling(client: Client, app: App, options: PollOptions, harness?: Harness) {
  checkStatusPort(options);
  const engine = await openServer(client, app, options, harness);
  const { life, backend, monitor } = engine;
  const { stopping } = life;
  const loop = makePollLoop(engine, options.updateOpts ?? {});
  let listening: { close(): Promise<void> } | undefined;
  let markStarted = () => {};
  const started = new Promise<void>((resolve) => {
    markStarted = resolve;
  });

  async function persist(step: () => Promise<unknown>): Promise<void> {
    for (let failures = 0; !stopping.aborted; failures++) {
      try {
        return void (await step());
      } catch (error) {
        // At the very first contact, even a gateway's page with such a status is taken for a wrong `baseUrl`.
        const isFirst = failures === 0 && !engine.telegram.me;
        if (isFirst && error instanceof TelegramError && BAD_TOKEN_CODES.includes(error.code)) life.beginStop(error);
        const waiting = backOff(engine, error, failures, stopping);
        if (!isBadToken(error)) markStarted();
        await waiting;
      }
    }
  }

  async function takeUpdates(): Promise<void> {
    if (options.healthPort !== undefined) listening = await listenForStatus(engine, options);
    await persist(async () => {
      loop.pending.count = await greet(engine, options);
      monitor.recovered("intake", "poll");
    });
    const dropBy = performance.now() + DROP_WITHIN_MS;
    if (backend.lock) markStarted();
    for (let first = true; !stopping.aborted; first = false) {
      // Of the processes that share a storage, one polls.
      const lock = await backend.lock?.("poll", stopping);
      try {
        if (!first || performance.now() > dropBy) loop.pending.count = 0;
        else if (options.dropPending) await persist(() => loop.dropPending(stopping));
        markStarted();
        await loop.run(lock ? AbortSignal.any([stopping, lock.lost]) : stopping);
      } finally {
        monitor.recovered("intake", "poll");
        lock?.release();
      }
    }
  }

  const taking = takeUpdates()
    .catch((error) => stopping.aborted || life.beginStop(error))
    .finally(markStarted);
  async function close(): Promise<void> {
    await taking;
    await listening?.close();
    if (life.fatal === undefined) await loop.confirm();
  }
  const server = serve(engine, { ...loop.intake, ...(harness && { caughtUp: harness.caughtUp }), close }, options);
  await started;
  if (life.fatal !== undefined) await server.done;
  return { server, engine };
}
