import { expect, test } from "vitest";
import { makeStorage } from "../../src/storage/backend.js";
import { memoryBackend } from "../../src/storage/memory/index.js";
import { storageContract } from "./contract.js";
import { queueContract } from "./contract-queue.js";
import { add, drive } from "./harness.js";

async function freshMemory() {
  const bots = new Map();
  return makeStorage(async (botId) => bots.get(botId) ?? bots.set(botId, memoryBackend()).get(botId));
}

storageContract("memory", freshMemory);
queueContract("memory", freshMemory);

test("abandoned claims keep their tries, as after a kill", async () => {
  const db = await drive(await freshMemory());
  await db.claim(add("a", "1"));
  db.backend.abandon();
  expect(await db.claim()).toMatchObject([{ body: "1", tries: 2 }]);
});
