import { makeApp, reply } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { ANSWER_MS } from "../../../src/storage/postgres/session.js";
import { setUp } from "../../serving.js";
import { PASSWORD, sql, startCluster } from "./cluster.js";
import { startRelay } from "./relay.js";

const cluster = await startCluster();
afterAll(() => cluster.stop());

test("a worker with too few connections to poll is degraded, and recovers when it gets them", async () => {
  const { start, say, texts } = await setUp();
  await sql(cluster.urlOf("postgres"), `create user short password '${PASSWORD}' connection limit 2`);
  const url = await cluster.freshUrl("owner short");
  const storage = postgresStorage(url.replace("//postgres:", "//short:"));
  const server = await start(makeApp([[/./, ({ update }) => reply(update, "here")]]), { storage });
  say(1, "hi");
  await expect.poll(server.health).toMatchObject({ state: "degraded" });
  expect(server.health().lastError.message).toContain("connections");

  await sql(url, "alter user short connection limit 10");

  await expect.poll(() => [texts(), server.health().state]).toEqual([["here"], "running"]);
});

async function startBehindRelay(options = {}) {
  const stage = await setUp();
  const relay = await startRelay(await cluster.freshUrl());
  onTestFinished(relay.stop);
  const app = makeApp([[/./, ({ update }) => reply(update, "here")]]);
  const server = await stage.start(app, { storage: postgresStorage(relay.url), ...options });
  stage.say(1, "hi");
  await expect.poll(() => [stage.texts(), server.health().backlog]).toEqual([["here"], 0]);
  return { ...stage, relay, server };
}

test("a worker whose database falls silent is degraded, even when idle, and recovers with it", async () => {
  const { server, relay, say, texts } = await startBehindRelay();
  relay.silence();
  await expect
    .poll(server.health)
    .toMatchObject({ state: "degraded", lastError: { message: expect.stringContaining("PostgreSQL") } });

  say(1, "again");
  relay.reset();

  await expect.poll(() => [texts(), server.health().state]).toEqual([["here", "here"], "running"]);
});

test("a stop does not sit out its grace time for a silent database", async () => {
  const { server, relay, say, unconfirmed } = await startBehindRelay({ graceMs: 600_000 });
  const struck = relay.plan("stall halfway", "never stored");
  say(1, "never stored");
  await struck;

  const stoppedAt = performance.now();
  await server.stop();

  expect(performance.now() - stoppedAt).toBeLessThan(ANSWER_MS - 5_000);
  expect([server.health().state, await unconfirmed()]).toEqual(["stopped", 1]);
});
