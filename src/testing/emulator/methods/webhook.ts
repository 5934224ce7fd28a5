import { BlockList, isIP } from "node:net";
import { startDelivery } from "../http/delivery.js";
import { clamp, compact, type Params } from "../params.js";
import { applyAllowedUpdates, pending, remove } from "../queue.js";
import { badRequest, tooManyRequests } from "../refusal.js";
import type { Methods, World } from "../world.js";

const RESERVED =
  "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3";

function isReserved(address: string): boolean {
  const list = new BlockList();
  for (const [network = "", bits] of RESERVED.split(" ").map((range) => range.split("/"))) {
    list.addSubnet(network, Number(bits));
  }
  return list.check(address);
}

const isLoopback = ({ hostname }: URL) => /^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname);

function checkPublic(url: URL, ipAddress = url.hostname): void {
  const bad = (reason: string) => badRequest(`bad webhook: ${reason}`);
  if (url.protocol !== "https:") throw bad("An HTTPS URL must be provided for webhook");
  if (!["", "80", "88", "8443"].includes(url.port))
    throw bad("Webhook can be set up only on ports 80, 88, 443 or 8443");
  if (ipAddress.includes(":")) throw bad("IPv6-only addresses are not allowed");
  if (isIP(ipAddress) && isReserved(ipAddress)) throw bad(`IP address ${ipAddress} is reserved`);
}

function install(world: World, params: Params): void {
  const given = params.string("url");
  const absolute = given.includes("://") ? given : `https://${given}`;
  if (!/^https?:/i.test(absolute) || !URL.canParse(absolute)) throw badRequest("invalid webhook URL specified");
  const url = new URL(absolute);
  const secret = params.optional("secret_token");
  if (secret && secret.length > 256) throw badRequest("secret token is too long");
  if (secret && /[^\w-]/.test(secret)) throw badRequest("secret token contains unallowed characters");
  const certificate = params.files.get("certificate")?.bytes;
  if (certificate && certificate.length > 3 * 2 ** 20) {
    throw badRequest(`certificate size is too big (${certificate.length} bytes)`);
  }
  const ipAddress = params.optional("ip_address");
  if (!isLoopback(url)) checkPublic(url, ipAddress);
  const maxConnections = clamp(params.integer("max_connections", 40), 1, 100);
  world.webhook = { url: given, secret, certificate, ipAddress, maxConnections, offer() {}, close() {} };
  world.polling.waiter?.evict("terminated by setWebhook request");
  if (isLoopback(url)) startDelivery(world, world.webhook, url);
}

/** The old webhook goes before the new one is checked, so a refused call leaves none. */
function uninstall(world: World, params: Params): true {
  params.description = world.webhook ? "Webhook was deleted" : "Webhook is already deleted";
  world.webhook?.close();
  world.webhook = undefined;
  if (params.boolean("drop_pending_updates")) for (const id of world.queue.keys()) remove(world, id);
  return true;
}

function isUnchanged({ webhook }: World, params: Params): boolean {
  return (
    webhook?.url === params.string("url") &&
    webhook.secret === params.optional("secret_token") &&
    webhook.ipAddress === params.optional("ip_address") &&
    webhook.maxConnections === clamp(params.integer("max_connections", 40), 1, 100) &&
    !webhook.certificate &&
    !params.files.has("certificate") &&
    !params.boolean("drop_pending_updates")
  );
}

export const webhookMethods: Methods = {
  deleteWebhook: uninstall,

  setWebhook(world, params) {
    if (!params.string("url")) return uninstall(world, params);
    if (world.realDelays && world.now() - (world.webhookSetAt ?? -Infinity) < 1000) throw tooManyRequests(1);
    world.webhookSetAt = world.now();
    applyAllowedUpdates(world, params);
    const unchanged = isUnchanged(world, params);
    if (!unchanged) {
      uninstall(world, params);
      install(world, params);
    }
    params.description = unchanged ? "Webhook is already set" : "Webhook was set";
    return true;
  },

  getWebhookInfo: (world) =>
    compact({
      url: world.webhook?.url ?? "",
      has_custom_certificate: !!world.webhook?.certificate,
      pending_update_count: [...pending(world)].length,
      ip_address: world.webhook?.ipAddress,
      last_error_date: world.webhook?.lastError?.date,
      last_error_message: world.webhook?.lastError?.message,
      max_connections: world.webhook?.maxConnections,
      allowed_updates: world.allowedUpdates,
    }),
};
