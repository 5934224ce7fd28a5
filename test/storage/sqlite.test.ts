import { sqliteStorage } from "tg-ring/sqlite";
import { storageContract } from "./contract.js";
import { queueContract } from "./contract-queue.js";
import { useTempPaths } from "./folder.js";

const tempPath = useTempPaths();

storageContract("SQLite", async () => sqliteStorage(tempPath()));
queueContract("SQLite", async () => sqliteStorage(tempPath()));
