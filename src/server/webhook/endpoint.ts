// The webhook's HTTP rules, apart from any kind of host.
import { createHash, timingSafeEqual } from "node:crypto";
import type { Update } from "../../api.js";
import { isUpdate } from "../../engine/inbox.js";
import { messageOfError } from "../../logger.js";
import { amount } from "../../options.js";
import type { HealthParts } from "../health.js";
import { type Answer, type Endpoint, type Incoming, json, text } from "../http.js";
import { answerStatus } from "../status-routes.js";
import type { WebhookOptions } from "./options.js";
import type { Delivery } from "./posts.js";

const TOO_LARGE = Symbol("too large");

const digest = (secret: string) => createHash("sha256").update(secret).digest();

async function readBody({ chunks, parsed }: Incoming, mostBytes: number): Promise<unknown> {
  const isRaw = typeof parsed === "string" || parsed instanceof Uint8Array;
  if (!chunks && !isRaw) return Buffer.byteLength(JSON.stringify(parsed)) > mostBytes ? TOO_LARGE : parsed;
  const received: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks ?? [Buffer.from(parsed as string)]) {
    size += chunk.length;
    if (size > mostBytes) return TOO_LARGE;
    received.push(chunk);
  }
  return JSON.parse(Buffer.concat(received).toString());
}

export function makeEndpoint(
  parts: HealthParts,
  deliver: (update: Update) => Promise<Delivery>,
  secret: string,
  options: WebhookOptions,
): Endpoint {
  const { path } = options;
  const mostBytes = amount("maxBodyBytes", options.maxBodyBytes, 1 << 20);
  const expected = digest(secret);
  const { monitor } = parts;
  const tooLarge = text(413, `An update can be ${mostBytes} bytes at most.`);
  const notAnUpdate = text(400, "The body is not a Telegram update.");

  async function post(incoming: Incoming): Promise<Answer> {
    const given = digest(incoming.header("x-telegram-bot-api-secret-token") ?? "");
    if (!timingSafeEqual(given, expected)) return text(401, "Wrong secret token.");
    if (Number(incoming.header("content-length")) > mostBytes) return tooLarge;
    if (!incoming.chunks && incoming.parsed === undefined) {
      const message = "A body parser has read this post. Pass its result to server.listener or server.fetch, last.";
      monitor.logger.error({}, message);
      return text(500, message);
    }
    const update = await readBody(incoming, mostBytes).catch(() => undefined);
    if (update === TOO_LARGE) return tooLarge;
    if (!isUpdate(update)) return notAnUpdate;
    // Only writing it out again shows whether it is nested too deep to store.
    const delivery = await deliver(update).catch((error) =>
      error instanceof RangeError ? undefined : Promise.reject(error),
    );
    if (!delivery) return notAnUpdate;
    if (delivery === "later") return text(503, "Not taking updates just now.");
    return delivery === "taken" ? text(200, "") : json(200, { ...delivery.request, method: delivery.op });
  }

  async function route(incoming: Incoming): Promise<Answer> {
    const { method, paths } = incoming;
    const status = answerStatus(parts, options, incoming);
    if (status) return status;
    if (path !== undefined && !paths.includes(path)) return text(404, "Not found.");
    return method === "POST" ? post(incoming) : text(405, "Updates are posted.", { allow: "POST" });
  }

  return (incoming) =>
    route(incoming).catch((error) => {
      monitor.logger.error({ error: messageOfError(error) }, "A webhook post could not be handled.");
      return text(500, "The post could not be handled.");
    });
}
