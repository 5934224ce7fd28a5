import dns from "node:dns";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { Worker } from "node:worker_threads";
import { HttpsProxyAgent } from "https-proxy-agent";
import { makeClient, upload } from "tg-ring";
import { undiciTransport } from "tg-ring/undici";
import { ProxyAgent } from "undici";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { failure, listen, ok, SEND, standIn, TOKEN, transports } from "./stand-in.js";

const ONCE = { retry: "none" };
const sendDocument = (document) => ({ op: "sendDocument", request: { chat_id: 1, document } });
const UPLOAD = sendDocument(upload({ data: "a", name: "a.txt" }));

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe.each([
  ["got", (proxy) => ({ agent: new HttpsProxyAgent(proxy) })],
  ["undici", (proxy) => ({ transport: undiciTransport({ dispatcher: new ProxyAgent(proxy) }) })],
])("through a proxy on %s", (_, via) => {
  test.each([
    ["cut before TLS", (socket) => socket.once("data", () => socket.destroy()).write("HTTP/1.1 200 OK\r\n\r\n")],
    ["cut before it is granted", (socket) => socket.destroy()],
    ["refused", (socket) => socket.end("HTTP/1.1 502 Bad Gateway\r\ncontent-length: 0\r\n\r\n")],
  ])("a tunnel that is %s means that nothing was sent", async (_, answer) => {
    const proxy = await listen(createServer().on("connect", (_, socket) => answer(socket)));
    const client = makeClient({ token: TOKEN, baseUrl: "https://localhost:1", ...via(proxy) });
    expect(await failure(client.invoke(SEND, ONCE))).toMatchObject({ name: "NetworkError", maybeSent: false });
  });
});

/** A server whose queue of connections is full, so that a handshake waits a second for its SYN to be repeated. */
async function crowdedServer() {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const program = `
    const { parentPort, workerData } = require("node:worker_threads");
    const answer = (req, res) => req.resume().on("end", () => res.end('{"ok":true,"result":true}'));
    const server = require("node:http").createServer(answer).listen({ host: "127.0.0.1", port: 0, backlog: 1 }, () => {
      parentPort.postMessage(server.address().port);
      Atomics.wait(workerData, 0, 0);
    });`;
  const worker = new Worker(program, { eval: true, workerData: gate });
  onTestFinished(() => worker.terminate());
  const [port] = await once(worker, "message");
  await Promise.all([1, 2].map(() => once(connect(port, "127.0.0.1").resume(), "connect")));
  return { port, letIn: () => Atomics.store(gate, 0, 1) && Atomics.notify(gate, 0) };
}

function resolveTo(addresses, onLookup = () => {}) {
  vi.spyOn(dns, "lookup").mockImplementation((_host, _options, done) => {
    onLookup();
    const all = addresses.map((address) => ({ address, family: address.includes(":") ? 6 : 4 }));
    process.nextTick(done, null, all);
  });
}

describe.each(transports)("on $name", ({ transport }) => {
  test.runIf(process.platform === "linux").each([SEND, UPLOAD])(
    "$op outwaits a slow IPv4 handshake where IPv6 leads nowhere",
    async (call) => {
      const { port, letIn } = await crowdedServer();
      resolveTo(["127.0.0.1", "::1"], () => setTimeout(letIn, 700));
      const client = makeClient({ token: TOKEN, baseUrl: `http://localhost:${port}`, transport });
      expect(await client.invoke(call, ONCE)).toBe(true);
    },
  );
});

test.each([
  ["a send by file: URI", sendDocument("file:///srv/a.mp4"), 500],
  ["an album with one", { op: "sendMediaGroup", request: { media: [{ media: "file:///srv/a.mp4" }] } }, 500],
  ["an upload", UPLOAD, 500],
  ["getFile", { op: "getFile", request: { file_id: "a" } }, 500],
  ["a text that only looks like one", { op: "sendMessage", request: { text: "file:///srv/a.mp4" } }, 30],
])("a local server has its time for %s", async (_, call, seconds) => {
  const heard = new EventTarget();
  const { client } = await standIn(() => heard.dispatchEvent(new Event("call")));
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const failing = failure(client.invoke(call, ONCE));
  await once(heard, "call");
  vi.advanceTimersByTime(500_000);
  expect((await failing).reason).toBe(`timed out after ${seconds * 1000} ms`);
});

test("a call has its length stated, and no header that it does not need", async () => {
  const { client, calls } = await standIn(ok(true));
  await client.invoke(SEND);
  expect(Object.keys(calls[0].headers).sort()).toEqual(["connection", "content-length", "content-type", "host"]);
});
