import type { Client } from "../../client-type.js";
import type { App } from "../../engine/job.js";
import { asFetch, asListener, type Fetch, type Listener, listen } from "../http.js";
import { isNonePending, openServer, type Server, serve } from "../server.js";
import { makeEndpoint } from "./endpoint.js";
import { checkWebhookOptions, type WebhookOptions } from "./options.js";
import { makePosts } from "./posts.js";
import { register } from "./register.js";

export type { WebhookOptions };

export interface WebhookServer extends Server {
  /** The port that it listens on, if it was given one. */
  readonly port: number | undefined;
  /** For node:http, Express, Fastify and Koa. If a parser has read the body, and not into `request.body`, pass it third. */
  readonly listener: Listener;
  /** For Hono and other fetch-style hosts. If a parser has read the body, pass it second. */
  readonly fetch: Fetch;
}

/** Runs the app on a webhook. Stopping leaves the webhook registered, so Telegram holds updates until the next start. */
export async function webhook(client: Client, app: App, options: WebhookOptions = {}): Promise<WebhookServer> {
  checkWebhookOptions(options);
  const engine = await openServer(client, app, options);
  let listening: Awaited<ReturnType<typeof listen>> | undefined;
  const { intake, deliver, forgetAnswered } = makePosts(engine, options);
  async function close(): Promise<void> {
    await listening?.close();
    forgetAnswered();
    const { journal, telegram } = engine;
    if (journal.hasInherited() && (await isNonePending(telegram))) journal.forget((_, isInherited) => isInherited);
  }
  const server = serve(engine, { ...intake, close }, options);
  try {
    const secret = options.secretToken ?? (await client.deriveSecret("webhook"));
    const endpoint = makeEndpoint(engine, deliver, secret, options);
    const listener = asListener(endpoint);
    if (options.port !== undefined) listening = await listen("The webhook", listener, options);
    if (options.url !== undefined) await register(client, options.url, secret, options);
    return Object.assign(server, { port: listening?.port, listener, fetch: asFetch(endpoint) });
  } catch (error) {
    await server.stop();
    throw error;
  }
}
