import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { makeApp, on, reply, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { freePort, setUp, tempPath } from "../../serving.js";
import { post, SECRET, setUpWebhook } from "./posting.js";

const echo = makeApp([[/./, ({ update }) => reply(update, update.message.text)]]);
const durable = () => ({ storage: sqliteStorage(tempPath("bot.db")) });

test("it registers its URL with a derived secret and every kind of update, and Telegram's posts get through", async () => {
  const { start, say, texts, callsOf, tg } = await setUp();
  const port = await freePort();
  await start(echo, { url: `http://127.0.0.1:${port}/hook`, port, host: "127.0.0.1" }, webhook);

  say(1, "hi");

  await expect.poll(texts).toEqual(["hi"]);
  const { secret_token, allowed_updates } = callsOf("setWebhook")[0].params;
  expect(secret_token).toMatch(/^[\da-f]{64}$/);
  expect(tg.token).not.toContain(secret_token);
  expect(allowed_updates).toContain("message_reaction");
});

test("it outwaits the 429s that other workers' registrations cause", async () => {
  const { start, callsOf, tg } = await setUp();
  tg.fault({ method: "setWebhook", retryAfter: 0.01, times: 9 });

  await start(echo, { url: `http://127.0.0.1:${await freePort()}/hook` }, webhook);

  expect(callsOf("setWebhook").map(({ result }) => result)).toEqual([...Array(9), true]);
});

test("on HTTPS it uploads a self-signed certificate, and never the key beside it", async () => {
  const { start, say, texts, callsOf } = await setUp();
  const [key, cert, port] = [tempPath("key.pem"), tempPath("cert.pem"), await freePort()];
  const subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...subject], {
    stdio: "ignore",
  });
  const both = `${readFileSync(cert)}${readFileSync(key)}`;
  await start(
    echo,
    { url: `https://127.0.0.1:${port}/`, port, host: "127.0.0.1", tls: { key: both, cert: both } },
    webhook,
  );

  say(1, "hi");

  await expect.poll(texts).toEqual(["hi"]);
  expect(Buffer.from(callsOf("setWebhook")[0].params.certificate.bytes).toString()).toBe(readFileSync(cert, "utf8"));
});

test("in memory a post is answered once it is handled, and a repeat has no second effect", async () => {
  const { status, update, texts, block, server } = await setUpWebhook();
  const slow = update(1, "/slow");
  const answers = [];
  const posts = [status(slow), status(slow)].map((answer) => answer.then((code) => answers.push([code, texts()])));
  await expect.poll(() => server.health().backlog).toBe(1);
  expect(answers).toEqual([]);

  block.open();
  await Promise.all(posts);

  expect(answers).toEqual([
    [200, ["slow"]],
    [200, ["slow"]],
  ]);
  expect([await status(slow), texts()]).toEqual([200, ["slow"]]);
});

test("with a storage a post is answered once it is stored, and the next server finishes it", async () => {
  const options = durable();
  const { status, update, texts, server, start } = await setUpWebhook({ ...options, graceMs: 0 });

  expect([await status(update(1, "/slow")), texts()]).toEqual([200, []]);
  await server.stop();
  await start(echo, { ...options, secretToken: SECRET }, webhook);

  await expect.poll(texts).toEqual(["/slow"]);
});

test("answerWhen makes a post wait for its handler with a storage too, within a bound", async () => {
  const { status, update, texts } = await setUpWebhook({ ...durable(), answerWhen: "handled", answerWithinMs: 2_000 });
  expect([await status(update(1, "hi")), texts()]).toEqual([200, ["hi"]]);
  expect([await status(update(1, "/slow")), texts()]).toEqual([200, ["hi"]]);
});

test("a post that a stopping server could not finish in memory is refused, so that Telegram repeats it", async () => {
  const { status, update, server } = await setUpWebhook({ graceMs: 50 });
  const answer = status(update(1, "/slow"));
  await expect.poll(() => server.health().backlog).toBe(1);
  await server.stop();
  expect(await answer).toBe(503);
});

test("wrong secrets, methods, paths and bodies are refused, and reach no handler", async () => {
  const seen = [];
  const { url, update } = await setUpWebhook({ path: "/hook" }, [
    [() => true, (request) => void seen.push(request.update)],
  ]);
  const status = async (...args) => (await post(`${url}/hook?query`, ...args)).status;

  expect(await status(update(1, "a"), { headers: {} })).toBe(401);
  expect(await status(update(1, "a"), { headers: { "x-telegram-bot-api-secret-token": `${SECRET}x` } })).toBe(401);
  expect((await fetch(`${url}/hook`)).status).toBe(405);
  expect((await post(`${url}/other`, update(1, "a"))).status).toBe(404);
  const nested = `{"update_id":1,"x":${"[".repeat(100_000)}${"]".repeat(100_000)}}`;
  for (const body of ["", "{", "null", "[]", "{}", '{"update_id":"1"}', '{"update_id":1.5}', nested])
    expect(await status(body)).toBe(400);
  expect(await status({ update_id: 1, event: { name: "forged" }, event_origin: {} })).toBe(200);
  expect(seen).toEqual([{ update_id: 1 }]);
});

test.each([
  ["declared", "content-length: 999999999\r\n\r\n{"],
  ["chunked", `transfer-encoding: chunked\r\n\r\n${`100\r\n${"x".repeat(256)}\r\n`.repeat(5)}`],
])("a %s body over the limit gets 413 before it has ended", async (_kind, rest) => {
  const { server } = await setUpWebhook({ maxBodyBytes: 1_000 });
  const socket = connect(server.port, "127.0.0.1");
  socket.write(`POST / HTTP/1.1\r\nhost: bot\r\nx-telegram-bot-api-secret-token: ${SECRET}\r\n${rest}`);
  expect(`${await once(socket, "data")}`).toMatch(/^HTTP\/1.1 413/);
  await once(socket, "close");
});

test("past maxBacklog a post gets 503, and is taken when Telegram tries again", async () => {
  const { status, update, texts, block } = await setUpWebhook({ ...durable(), maxBacklog: 2 });
  const [first, second, third] = [update(1, "/slow"), update(1, "second"), update(1, "third")];
  expect([await status(first), await status(second), await status(third)]).toEqual([200, 200, 503]);

  block.open();

  await expect.poll(() => status(third)).toBe(200);
  await expect.poll(texts).toEqual(["slow", "second", "third"]);
});

test("by option a lone call rides back in the response, but not two, nor one whose outcome is wanted", async () => {
  const { url, update, texts } = await setUpWebhook({ replyInResponse: true }, [
    ["/two", ({ update }) => ({ ops: [reply(update, "a"), reply(update, "b")] })],
    ["/outcome", ({ update }) => ({ ...reply(update, "c"), onResult: { name: "sent" } })],
  ]);
  const bodyOf = async (text) => (await post(url, update(1, text))).text();

  expect(JSON.parse(await bodyOf("hi"))).toEqual({ method: "sendMessage", chat_id: 1, text: "hi" });
  expect([await bodyOf("/two"), await bodyOf("/outcome"), texts()]).toEqual(["", "", ["a", "b", "c"]]);
});

test("an album's parts, posted one after another, come as one request", async () => {
  const { status, update, texts } = await setUpWebhook({ albumWaitMs: 1_000 }, [
    [on("photo"), ({ update, album }) => reply(update, `${album.length} photos`)],
  ]);
  for (const message_id of [1, 2, 3])
    expect(await status(update(1, "", { message_id, media_group_id: "a", photo: [] }))).toBe(200);
  await expect.poll(texts).toEqual(["3 photos"]);
});

test("the health route needs no secret and turns 503 on stopping; metrics are served only by option", async () => {
  const { url, server, status, update, block } = await setUpWebhook({ metricsPath: "/metrics", graceMs: 20_000 });
  expect(await (await fetch(`${url}/health`)).json()).toEqual({ ok: true, state: "running", backlog: 0 });
  expect(await (await fetch(`${url}/metrics`)).text()).toContain("tg_ring_healthy 1");
  expect((await fetch(`${(await setUpWebhook()).url}/metrics`)).status).toBe(405);
  const answer = status(update(1, "/slow"));
  await expect.poll(() => server.health().backlog).toBe(1);

  void server.stop();

  expect([(await fetch(`${url}/health`)).status, await status(update(2, "late"))]).toEqual([503, 503]);
  block.open();
  expect(await answer).toBe(200);
});

test.each([
  [{ port: 0 }, /needs a secret/],
  [{ url: "bot.example.com" }, /must be a whole URL/],
  [{ url: "http://127.0.0.1:1/", secretToken: "a b" }, /secretToken must be/],
  [{ secretToken: "a", path: "hook" }, /path must start with/],
  [{ secretToken: "a", tls: { cert: "cert.pem" } }, /not their paths/],
])("a bad option is named before Telegram is told anything: %o", async (options, text) => {
  const { start, tg } = await setUp();
  await expect(start(echo, options, webhook)).rejects.toThrow(text);
  expect(tg.calls).toEqual([]);
});

test("a port that is taken is named, and the storage is free again", async () => {
  const { start, server } = await setUpWebhook();
  const options = { ...durable(), secretToken: SECRET, host: "127.0.0.1" };
  await expect(start(echo, { ...options, port: server.port }, webhook)).rejects.toThrow(/cannot listen on port/);
  expect((await start(echo, { ...options, port: 0 }, webhook)).port).toBeGreaterThan(0);
});
