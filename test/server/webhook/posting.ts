import { makeApp, reply, webhook } from "tg-ring";
import { gate, setUp } from "../../serving.js";

export const SECRET = "s3cret";
export const headers = { "x-telegram-bot-api-secret-token": SECRET, "content-type": "application/json" };

export const post = (url, body, init = {}) =>
  fetch(url, { method: "POST", headers, body: typeof body === "string" ? body : JSON.stringify(body), ...init });

/** An echo bot on a webhook, whose /slow waits for `block`. */
export async function setUpWebhook(options = {}, routes = []) {
  const tools = await setUp();
  const block = gate();
  const app = makeApp([
    ...routes,
    ["/slow", ({ update }) => block.opened.then(() => reply(update, "slow"))],
    [/./, ({ update }) => reply(update, update.message.text)],
  ]);
  const server = await tools.start(app, { secretToken: SECRET, port: 0, host: "127.0.0.1", ...options }, webhook);
  const url = `http://127.0.0.1:${server.port}`;
  const status = async (...args) => (await post(url, ...args)).status;
  return { ...tools, app, server, block, url, status };
}
