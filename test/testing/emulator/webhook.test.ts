import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { setup } from "./setup.js";

async function endpoint(respond, tls?) {
  const received = [];
  const server = (tls ? https.createServer(tls) : http.createServer()).on("request", async (request, response) => {
    const { message } = await json(request);
    received.push({ text: message.text, headers: request.headers });
    respond(response, message);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}/hook`, received };
}

// No update is ever queued here, so nothing could be sent to these addresses.
test.each([
  [{ url: "ftp://bot.invalid" }, "invalid webhook URL specified"],
  [{ url: "http://bot.invalid" }, "bad webhook: An HTTPS URL must be provided for webhook"],
  [{ url: "https://bot.invalid:3000" }, "bad webhook: Webhook can be set up only on ports 80, 88, 443 or 8443"],
  [{ url: "https://192.0.2.1" }, "bad webhook: IP address 192.0.2.1 is reserved"],
  [{ url: "https://[2001:db8::1]" }, "bad webhook: IPv6-only addresses are not allowed"],
  [{ url: "https://bot.invalid", secret_token: "a b" }, "secret token contains unallowed characters"],
])("setWebhook refuses %j, and the old webhook is gone", async (params, reason) => {
  const { call } = await setup();
  await call("setWebhook", { url: "https://bot.invalid/old" });
  expect(await call("setWebhook", params)).toBe(`Bad Request: ${reason}`);
  expect(await call("getWebhookInfo")).toMatchObject({ url: "" });
});

test("setting and deleting say what changed", async () => {
  const { answer } = await setup();
  const said = [];
  for (const method of ["setWebhook", "setWebhook", "deleteWebhook", "deleteWebhook"]) {
    said.push((await answer(method, { url: "https://bot.invalid" })).description);
  }
  expect(said).toEqual([
    "Webhook was set",
    "Webhook is already set",
    "Webhook was deleted",
    "Webhook is already deleted",
  ]);
});

test("a failing update is retried and blocks its own chat alone", async () => {
  const { tg, ada, call } = await setup();
  let isBroken = true;
  const { url, received } = await endpoint((response, { text }) =>
    response.writeHead(isBroken && text === "a" ? 500 : 200).end(),
  );
  const count = (wanted) => received.filter(({ text }) => text === wanted).length;
  await call("setWebhook", { url, secret_token: "s3cret" });
  await ada.send("a");
  await ada.send("b");
  await tg.user("Bob").send("c");
  await expect.poll(() => count("a") > 2 && count("c") === 1).toBe(true);
  expect(count("b")).toBe(0);
  expect(await call("getWebhookInfo")).toMatchObject({
    last_error_message: "Wrong response from the webhook: 500 Internal Server Error",
  });
  isBroken = false;
  await expect.poll(() => call("getWebhookInfo")).toMatchObject({ pending_update_count: 0 });
  expect(received.at(-1)).toMatchObject({ text: "b", headers: { "x-telegram-bot-api-secret-token": "s3cret" } });
});

test("a call in the response is carried out, unless it is one that Telegram ignores there", async () => {
  const { tg, ada, call } = await setup();
  const { url } = await endpoint((response, { text, chat }) => {
    response
      .setHeader("content-type", "application/json")
      .end(JSON.stringify({ method: text, chat_id: chat.id, text: "ok" }));
  });
  await call("setWebhook", { url });
  await ada.send("deleteWebhook");
  await ada.send("sendMessage");
  await expect.poll(() => ada.messages.at(-1).text).toBe("ok");
  expect(tg.calls.map(({ method }) => method)).toEqual(["setWebhook", "sendMessage"]);
});

test("a self-signed endpoint is trusted only once its certificate is uploaded", async () => {
  const folder = mkdtempSync(join(tmpdir(), "tg-ring-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const command = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=127.0.0.1";
  execFileSync("openssl", command.split(" "), { cwd: folder, stdio: "ignore" });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name)));
  const { ada, call, request } = await setup();
  const { url, received } = await endpoint((response) => response.end(), { key, cert });
  await call("setWebhook", { url });
  await ada.send("hi");
  await expect.poll(async () => (await call("getWebhookInfo")).last_error_message).toMatch(/^SSL error/);
  const body = new FormData();
  body.set("certificate", new Blob([cert]), "cert.pem");
  await request(`setWebhook?url=${url}`, { body });
  await expect.poll(() => received).toMatchObject([{ text: "hi" }]);
});
