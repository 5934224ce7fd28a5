import type { SecureContextOptions } from "node:tls";
import type { Params } from "../../api.js";
import { amount } from "../../options.js";
import type { ServerOptions } from "../options.js";
import { checkPaths, type StatusPaths } from "../status-routes.js";

export interface WebhookOptions extends ServerOptions, StatusPaths {
  /** Registers this URL with Telegram. */
  url?: string;
  /** What every post must carry. With `url` it is derived from the bot's token by default; without, it is required. */
  secretToken?: string;
  /** Listens on this port; 0 picks one. Without it, mount `server.listener` or `server.fetch` yourself. */
  port?: number;
  host?: string;
  /** The only path that takes posts. By default any does. */
  path?: string;
  /** Listens on HTTPS. A self-signed `cert` is uploaded to Telegram with `url`. */
  tls?: SecureContextOptions;
  /** A self-signed certificate to upload, in PEM, when a proxy in front holds the key. */
  certificate?: string | Uint8Array;
  /** Passed to setWebhook. `allowed_updates` is every kind, unless given here. */
  updateOpts?: Omit<Params<"setWebhook">, "url" | "secret_token" | "certificate">;
  /** Drops the updates that Telegram holds when the URL is registered. */
  dropPending?: boolean;
  /** When a post gets its 200: "stored" by default with a durable storage, and always "handled" without. */
  answerWhen?: "stored" | "handled";
  /** The longest that a post waits for its answer: 10 seconds by default. */
  answerWithinMs?: number;
  /** Lets an update's only call ride back in the HTTP response. That saves a request, but its failure goes unseen. */
  replyInResponse?: boolean;
  /** Larger posts get 413: 1 MiB by default. */
  maxBodyBytes?: number;
}

/** Telegram removes the old webhook before it looks at the new, so whatever can be checked is checked here first. */
export function checkWebhookOptions(options: WebhookOptions): void {
  const { url, secretToken, answerWhen, tls, path, healthPath, metricsPath } = options;
  if (url !== undefined && !(URL.canParse(url) && /^https?:/i.test(url))) {
    throw new TypeError('The webhook\'s url must be a whole URL, such as "https://bot.example.com/telegram".');
  }
  if (secretToken === undefined && url === undefined) {
    throw new TypeError(
      "A webhook needs a secret, or anyone could post updates to it. " +
        "Pass url, to register it with a derived secret, or the secretToken that you registered it with.",
    );
  }
  if (secretToken !== undefined && !(typeof secretToken === "string" && /^[\w-]{1,256}$/.test(secretToken))) {
    throw new TypeError("secretToken must be 1 to 256 letters, digits, _ or -. With url, you can leave it out.");
  }
  if (answerWhen !== undefined && answerWhen !== "stored" && answerWhen !== "handled") {
    throw new TypeError(`answerWhen must be "stored" or "handled", not ${JSON.stringify(answerWhen)}.`);
  }
  amount("answerWithinMs", options.answerWithinMs, 0);
  checkPaths({ path, healthPath, metricsPath });
  if (typeof tls?.cert === "string" && !tls.cert.includes("-----BEGIN")) {
    throw new TypeError("tls.cert and tls.key take the files' contents, not their paths. Use readFileSync.");
  }
}
