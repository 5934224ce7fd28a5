import { X509Certificate } from "node:crypto";
import { UPDATE_KINDS } from "../../api.js";
import { TelegramError } from "../../client/errors.js";
import type { Client } from "../../client-type.js";
import { Upload } from "../../upload.js";
import type { WebhookOptions } from "./options.js";

const MOST_ROUNDS = 25;

function selfSigned({ certificate, tls }: WebhookOptions): Buffer | undefined {
  if (certificate !== undefined) return Buffer.from(certificate);
  const pem = [tls?.cert].flat()[0];
  if (pem === undefined) return undefined;
  const parsed = new X509Certificate(pem);
  // Only the certificate is taken, since the same file may hold its key.
  return parsed.verify(parsed.publicKey) ? Buffer.from(parsed.toString()) : undefined;
}

export async function register(client: Client, url: string, secret: string, options: WebhookOptions): Promise<void> {
  const data = selfSigned(options);
  const request = {
    drop_pending_updates: options.dropPending,
    ...options.updateOpts,
    allowed_updates: options.updateOpts?.allowed_updates ?? UPDATE_KINDS,
    url,
    secret_token: secret,
    certificate: data && new Upload({ data }, "certificate.pem"),
  };
  // Telegram takes one setWebhook a second, so workers that start together need more than the client's few retries.
  for (let round = 1; ; round++) {
    try {
      return void (await client.invoke({ op: "setWebhook", request }));
    } catch (error) {
      if (!(error instanceof TelegramError && error.code === 429) || round === MOST_ROUNDS) throw error;
    }
  }
}
