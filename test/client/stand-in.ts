import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeClient } from "tg-ring";
import { undiciTransport } from "tg-ring/undici";
import { onTestFinished } from "vitest";

export const SECRET = "made-up_SECRET_for_tests";
export const TOKEN = `4242:${SECRET}`;
export const SEND = { op: "sendMessage", request: { chat_id: 1, text: "Hi" } };

export const transports = [
  { name: "got", transport: undefined },
  { name: "undici", transport: undiciTransport() },
];

// Ways to answer a call.
export const ok = (result) => (res) => res.end(JSON.stringify({ ok: true, result }));
export const raw = (status, body?, headers?) => (res) => res.writeHead(status, headers).end(body);
export const refuse = (error_code, description, parameters?) =>
  raw(error_code, JSON.stringify({ ok: false, error_code, description, parameters }));
export const reset = (res) => res.destroy();
export const silence = () => {};
export const badGateway = raw(502, "<html>Bad Gateway</html>");
/** Gives each answer in turn, and then keeps giving the last. */
export const inTurn =
  (...answers) =>
  (res, call) =>
    (answers.length > 1 ? answers.shift() : answers[0])(res, call);

export async function listen(server, port = 0) {
  await once(server.listen(port, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/** A server that records each whole request, and a client for it. */
export async function standIn(answer, options = {}) {
  const calls = [];
  const server = createServer(async (req, res) => {
    const chunks = await req.toArray().catch(() => undefined);
    if (!chunks) return;
    const { url, headers, socket } = req;
    const call = { op: url.split("/").at(-1), url, headers, socket, body: Buffer.concat(chunks) };
    calls.push(call);
    answer(res, call);
  });
  const baseUrl = await listen(server);
  const count = (op) => calls.filter((call) => call.op === op).length;
  return { server, baseUrl, calls, count, client: makeClient({ token: TOKEN, baseUrl, ...options }) };
}

/** Stops listening, so that connections are refused. Returns the way to start again. */
export async function goDown(server) {
  const { port } = server.address();
  server.closeAllConnections();
  await once(server.close(), "close");
  return () => listen(server, port);
}

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It did not fail")),
    (error) => error,
  );

export async function tempDir() {
  const dir = await mkdtemp(join(tmpdir(), "tg-ring-client-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  return dir;
}
