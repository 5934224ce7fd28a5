import { sqliteStorage } from "tg-ring/sqlite";
import { storageContract } from "./contract.js";
import { useTempPaths } from "./folder.js";

const tempPath = useTempPaths();

storageContract("SQLite", async () => sqliteStorage(tempPath()));
