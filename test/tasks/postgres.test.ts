import { postgresStorage } from "tg-ring/postgres";
import { afterAll } from "vitest";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { describeLife } from "./life.js";

const cluster = await startCluster();
const url = await cluster.freshUrl();
afterAll(cluster.stop);

describeLife("PostgreSQL", async () => {
  await sql(url, "drop schema if exists tg_ring cascade");
  return postgresStorage(url);
});
