// Posts updates to a webhook on loopback.
import { randomInt } from "node:crypto";
import { setMaxListeners } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { compact } from "../params.js";
import { pause } from "../pause.js";
import { pending, remove } from "../queue.js";
import { changed, penalty, type Queued, unixTime, type Webhook, type World } from "../world.js";
import { readParams } from "./body.js";

const IGNORED_IN_REPLY = /^(get.*|setWebhook|deleteWebhook|close|logOut|)$/i;
const GONE_FOR = 23 * 3_600_000;

interface Failure {
  message: string;
  status?: number;
  retryAfter?: number;
}

function describe(error: NodeJS.ErrnoException): string {
  if (error.code === "ECONNREFUSED") return "Connection refused";
  if (error.code === "ECONNRESET") return "Connection reset by peer";
  return /CERT|SSL|TLS/.test(error.code ?? "") ? `SSL error {${error.message}}` : error.message;
}

const backoff = (failures: number) => (failures === 0 ? 0 : Math.min(2 ** failures, randomInt(60, 121)));

/** Gives `webhook` its `offer` and `close`, and sends what is already waiting. */
export function startDelivery(world: World, webhook: Webhook, url: URL): void {
  const transport = url.protocol === "https:" ? https : http;
  const ca = webhook.certificate && Buffer.from(webhook.certificate);
  // Telegram takes an address in the common name, which Node does not. Holding the uploaded certificate is proof enough.
  const trust = ca && { ca, checkServerIdentity: () => undefined };
  const agent = new transport.Agent({ keepAlive: true, maxSockets: webhook.maxConnections, ...trust });
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);
  const busyLanes = new Set<string>();
  let goneSince: number | undefined;

  const send = (body: string) =>
    new Promise<IncomingMessage>((resolve, reject) => {
      const headers = compact({
        "content-type": "application/json",
        "x-telegram-bot-api-secret-token": webhook.secret,
      });
      const request = transport.request(url, { method: "POST", agent, headers, signal, timeout: 60_000 }, resolve);
      request.on("timeout", () => request.destroy(new Error("Read timeout expired")));
      request.on("error", reject).end(body);
    });

  async function attempt({ update }: Queued): Promise<Failure | undefined> {
    const response = await send(JSON.stringify(update));
    const { statusCode: status = 0, statusMessage, headers } = response;
    const reply = await readParams(response);
    if (status < 200 || status > 299) {
      const retryAfter = Math.min(Number(headers["retry-after"]), 3600) || undefined;
      return { message: `Wrong response from the webhook: ${status} ${statusMessage}`, status, retryAfter };
    }
    if (!IGNORED_IN_REPLY.test(reply.string("method"))) world.onWebhookReply?.(reply.string("method"), reply);
    return undefined;
  }

  async function deliver(queued: Queued): Promise<void> {
    for (let failures = 0; !signal.aborted; failures++) {
      const failure = await attempt(queued).catch((error): Failure => ({ message: describe(error) }));
      if (failure && signal.aborted) return;
      goneSince = failure?.status === 410 ? (goneSince ?? world.now()) : undefined;
      if (!failure) return remove(world, queued.update.update_id);
      webhook.lastError = { date: unixTime(world), message: failure.message };
      if (goneSince !== undefined && world.now() - goneSince >= GONE_FOR) {
        world.webhook = undefined;
        return webhook.close();
      }
      const delay = (failure.retryAfter ?? backoff(failures)) * 1000;
      if (world.now() + delay > queued.expires) return remove(world, queued.update.update_id);
      changed(world);
      await pause(penalty(world, delay), signal);
    }
  }

  function start(queued: Queued): boolean {
    if (signal.aborted || busyLanes.size >= 2 * webhook.maxConnections || busyLanes.has(queued.lane)) return false;
    busyLanes.add(queued.lane);
    void deliver(queued).then(() => {
      busyLanes.delete(queued.lane);
      for (const next of pending(world)) if (start(next)) break;
      changed(world);
    });
    return true;
  }

  webhook.offer = start;
  webhook.close = () => {
    closing.abort();
    agent.destroy();
  };
  for (const queued of pending(world)) start(queued);
}
