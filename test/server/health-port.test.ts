import { makeApp, reply, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { freePort, gate, setUp, tempPath } from "../serving.js";

const host = "127.0.0.1";
const get = (port, path, init = {}) => fetch(`http://${host}:${port}${path}`, init);

test("a polling server answers as a webhook does, until it has stopped", async () => {
  const { start, say } = await setUp();
  const [healthPort, begun, block] = [await freePort(), gate(), gate()];
  const app = makeApp([["/slow", () => block.opened.then(begun.open())]]);
  const server = await start(app, { healthPort, host, metricsPath: "/metrics", graceMs: 30_000 });

  expect(await (await get(healthPort, "/health")).json()).toEqual({ ok: true, state: "running", backlog: 0 });
  expect(await (await get(healthPort, "/metrics")).text()).toContain("\ntg_ring_healthy 1\n");
  expect((await get(healthPort, "/other")).status).toBe(404);
  expect((await get(healthPort, "/health", { method: "POST", body: "{}" })).status).toBe(404);

  say(1, "/slow");
  await begun.opened;
  const stopped = server.stop();
  expect((await get(healthPort, "/health")).status).toBe(503);
  block.open();
  await stopped;
  await expect(get(healthPort, "/health")).rejects.toThrow();
});

test("metrics are off unless asked for, and each server listens on its own kind of port only", async () => {
  const { start } = await setUp();
  const [port, healthPort] = [await freePort(), await freePort()];
  const options = { port, healthPort, host, healthPath: "/up", secretToken: "s" };

  const polling = await start(makeApp([]), options);
  expect([(await get(healthPort, "/up")).status, (await get(healthPort, "/metrics")).status]).toEqual([200, 404]);
  await expect(get(port, "/up")).rejects.toThrow();
  await polling.stop();

  await start(makeApp([]), options, webhook);
  await expect(get(healthPort, "/up")).rejects.toThrow();
});

test("a port in use ends the start before Telegram is asked anything, and frees the storage", async () => {
  const { start, say, texts, tg } = await setUp();
  const app = makeApp([["/a", ({ update }) => reply(update, "b")]]);
  const { port } = await start(app, { port: 0, host, secretToken: "s" }, webhook);
  const path = tempPath("bot.db");
  say(1, "/a");

  const starting = start(app, { healthPort: port, host, storage: sqliteStorage(path), dropPending: true });
  await expect(starting).rejects.toThrow(`cannot listen on port ${port}`);
  expect(tg.calls.map(({ method }) => method)).not.toContain("getUpdates");
  await start(app, { storage: sqliteStorage(path) });
  await expect.poll(texts).toEqual(["b"]);
});

test.each([
  [{ healthPort: "9464" }, "healthPort must be a port number"],
  [{ healthPort: Number.NaN }, "healthPort must be a port number"],
  [{ healthPort: 0, host, metricsPath: "metrics" }, 'metricsPath must start with "/"'],
])("%j is refused", async (options, message) => {
  await expect((await setUp()).start(makeApp([]), options)).rejects.toThrow(message);
});
