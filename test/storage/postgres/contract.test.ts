import { postgresStorage } from "tg-ring/postgres";
import { afterAll } from "vitest";
import { storageContract } from "../contract.js";
import { queueContract } from "../contract-queue.js";
import { sql, startCluster } from "./cluster.js";

const cluster = await startCluster();
const url = await cluster.freshUrl();
afterAll(cluster.stop);

async function freshStorage() {
  await sql(url, "drop schema if exists tg_ring cascade");
  return postgresStorage(url);
}

storageContract("PostgreSQL", freshStorage, { modelRuns: 10 });
queueContract("PostgreSQL", freshStorage);
