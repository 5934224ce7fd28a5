import { getEventListeners } from "node:events";
import { Agent } from "node:http";
import { connect } from "node:net";
import { inspect } from "node:util";
import fc from "fast-check";
import { makeClient, NetworkError, TelegramError, untyped } from "tg-ring";
import { undiciTransport } from "tg-ring/undici";
import { Pool } from "undici";
import { describe, expect, test } from "vitest";
import {
  failure,
  goDown,
  inTurn,
  ok,
  raw,
  refuse,
  reset,
  SECRET,
  SEND,
  silence,
  standIn,
  TOKEN,
  transports,
} from "./stand-in.js";

describe.each(transports)("on $name", ({ transport }) => {
  test("calls are posted as JSON over one kept connection", async () => {
    const { client, calls } = await standIn(ok({ text: "é😀".repeat(50_000) }), { transport });
    expect(await client.invoke(SEND)).toEqual({ text: "é😀".repeat(50_000) });
    await new Promise(setImmediate);
    await client.invoke(untyped("sendHologram", { depth: 3 }));
    expect(calls.map(({ url, body }) => [url, JSON.parse(body)])).toEqual([
      [`/bot${TOKEN}/sendMessage`, SEND.request],
      [`/bot${TOKEN}/sendHologram`, { depth: 3 }],
    ]);
    expect(calls[0].headers["content-type"]).toBe("application/json");
    expect(calls[1].socket).toBe(calls[0].socket);
  });

  test("a base URL keeps its path, and the test environment adds its own", async () => {
    const { baseUrl, calls } = await standIn(ok(true));
    await makeClient({ token: TOKEN, baseUrl: `${baseUrl}/tg/`, testEnvironment: true, transport }).invoke(SEND);
    expect(calls[0].url).toBe(`/tg/bot${TOKEN}/test/sendMessage`);
  });

  test.each([
    [401, "Unauthorized"],
    [401, "Unauthorized: invalid token specified"],
    [421, "Misdirected Request: unallowed token specified"],
    [404, "Not Found"],
    [404, "Not Found: method not found"],
    [400, "Logged out"],
    [413, "Request Entity Too Large"],
    [400, "Bad Request: group chat was upgraded to a supergroup chat", { migrate_to_chat_id: -100 }],
  ])("%i %s is thrown, and not retried", async (code, description, parameters = {}) => {
    const { client, calls } = await standIn(refuse(code, description, parameters), { transport });
    const error = await failure(client.invoke(SEND, { retry: "patient" }));
    expect(error).toBeInstanceOf(TelegramError);
    expect(error).toMatchObject({ op: "sendMessage", code, description, parameters });
    expect(calls).toHaveLength(1);
  });

  test.each([400, 413, 415, 431, 501, 302])("an empty %i is thrown, and not retried or followed", async (code) => {
    const { client, calls } = await standIn(raw(code, "", { connection: "close", location: "/else" }), { transport });
    expect(await failure(client.invoke(SEND))).toMatchObject({ name: "TelegramError", code });
    expect(calls).toHaveLength(1);
  });

  test("a silent server times out, but a long poll gets its own time too", async () => {
    const answer = (res, { op }) => op === "getUpdates" && setTimeout(ok([]), 300, res);
    const { client, count } = await standIn(answer, { transport, timeoutMs: 100 });
    expect(await client.invoke({ op: "getUpdates", request: { timeout: 30 } })).toEqual([]);
    expect(count("getUpdates")).toBe(1);
    const error = await failure(client.invoke(SEND, { retry: "none" }));
    expect(error).toBeInstanceOf(NetworkError);
    expect(error.message).toContain("timed out after 100 ms");
  });

  test("calls that share a signal share one listener, and all reject with its reason", async () => {
    const { client, calls } = await standIn(inTurn(ok(true), silence), { transport });
    const controller = new AbortController();
    const { signal } = controller;
    await client.invoke(SEND, { signal });
    expect(getEventListeners(signal, "abort")).toHaveLength(0);
    const pending = Array.from({ length: 40 }, () => failure(client.invoke(SEND, { signal })));
    await expect.poll(() => calls.length).toBe(41);
    expect(getEventListeners(signal, "abort")).toHaveLength(1);
    controller.abort("enough");
    expect(await Promise.all(pending)).toEqual(Array(40).fill("enough"));
    expect(getEventListeners(signal, "abort")).toHaveLength(0);
    await expect.poll(() => calls.slice(1).every(({ socket }) => socket.destroyed)).toBe(true);
    expect(await failure(client.invoke(SEND, { signal }))).toBe("enough");
    expect(calls).toHaveLength(41);
  });

  test("a connection that closed while the process was busy costs a send nothing", async () => {
    const { client, calls } = await standIn(ok(true), { transport });
    for (let round = 0; round < 3; round++) {
      await client.invoke(SEND, { retry: "none" });
      await new Promise(setImmediate);
      calls.at(-1).socket.destroy();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
    }
    expect(calls).toHaveLength(3);
  });

  test("the client hangs up before the idle time that the server announces", async () => {
    const answer = raw(200, '{"ok":true,"result":true}', { connection: "keep-alive", "keep-alive": "timeout=3" });
    const { client, calls, server } = await standIn(answer, { transport });
    server.keepAliveTimeout = 0;
    await client.invoke(SEND);
    await expect.poll(() => calls[0].socket.destroyed).toBe(true);
  });

  test("a failed TLS handshake means that nothing was sent", async () => {
    const { baseUrl } = await standIn(ok(true));
    const client = makeClient({ token: TOKEN, baseUrl: baseUrl.replace("http", "https"), transport });
    expect(await failure(client.invoke(SEND, { retry: "none" }))).toMatchObject({ maybeSent: false });
  });

  test("the token shows in no error and not in the client", async () => {
    const echo = (res, call) => refuse(404, `No ${call.url} or ${encodeURIComponent(call.url)}`)(res);
    const page = (res, call) => raw(200, `<p>${call.url}`)(res);
    const garbage = (res, call) => res.socket.end(`${call.url}\r\n\r\n`);
    const { client, server } = await standIn(inTurn(echo, page, garbage, reset, silence), { transport });
    const shown = [client];
    for (let i = 0; i < 5; i++) shown.push(await failure(client.invoke(SEND, { retry: "none", timeoutMs: 300 })));
    await goDown(server);
    shown.push(await failure(client.invoke(SEND, { retry: "none" })));
    expect(inspect(shown, { depth: null, showHidden: true }) + JSON.stringify(shown)).not.toContain(SECRET);
  });
});

test("an agent or a dispatcher decides where connections go", async () => {
  const target = await standIn(ok("direct"));
  const proxy = await standIn(ok("proxied"));
  const agent = new Agent();
  agent.createConnection = () => connect(proxy.server.address().port, "127.0.0.1");
  const viaUndici = undiciTransport({ dispatcher: new Pool(proxy.baseUrl) });
  for (const options of [{ agent }, { agent: { http: agent } }, { transport: viaUndici }]) {
    expect(await makeClient({ token: TOKEN, baseUrl: target.baseUrl, ...options }).invoke(SEND)).toBe("proxied");
  }
});

test("any JSON arrives as it was, less null and undefined", async () => {
  const { client, calls } = await standIn(ok(true));
  const withoutNulls = (_, value) => (Array.isArray(value) ? value.filter((x) => x !== null) : (value ?? undefined));
  const property = fc.asyncProperty(fc.jsonValue(), async (value) => {
    const request = { value, gone: undefined, odd: JSON.parse('{"__proto__":{"constructor":1}}') };
    await client.invoke(untyped("sendAnything", request));
    expect(calls.at(-1).body.toString()).toBe(JSON.stringify(request, withoutNulls));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a request that JSON cannot hold is refused by its path, and nothing is sent", async () => {
  const { client, calls } = await standIn(ok(true));
  const loop = {};
  loop.self = loop;
  for (const bad of [Number.NaN, () => 1, new Date(), new Map(), Buffer.alloc(1), Promise.resolve(), loop]) {
    const sending = client.invoke(untyped("sendAnything", { list: [{ bad }] }), { retry: "patient" });
    await expect(sending).rejects.toThrow("Cannot send sendAnything: request.list.0.bad");
  }
  await expect(client.invoke({ op: "../getMe" })).rejects.toThrow("name of a Bot API method");
  expect(calls).toEqual([]);
});

test.each([
  [TOKEN, "takes an object"],
  [{ token: TOKEN, apiRoot: "x" }, 'no option "apiRoot"'],
  [{ token: TOKEN, baseUrl: "localhost:8081" }, "`baseUrl` must be"],
  [{ token: TOKEN, timeoutMs: 0 }, "`timeoutMs` must be"],
  [{ token: TOKEN, transport: undiciTransport }, "forget to call it"],
  [{ token: TOKEN, transport: undiciTransport(), agent: new Agent() }, "dispatcher"],
])("bad options are refused (%#)", (options, message) => {
  expect(() => makeClient(options)).toThrow(message);
});
