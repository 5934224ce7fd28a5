import { makeApp, reply } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { afterAll, expect, test } from "vitest";
import { setUp } from "../../serving.js";
import { PASSWORD, sql, startCluster } from "./cluster.js";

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
