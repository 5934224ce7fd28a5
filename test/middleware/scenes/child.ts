// Serves the sign-up example on SQLite until it is killed.
import { makeClient, poll } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { app } from "../../../examples/signup.js";

const { baseUrl, token, dbPath, clockOffsetMs = 0 } = JSON.parse(process.argv[2]);

const realNow = Date.now;
Date.now = () => realNow() + clockOffsetMs;
process.on("disconnect", () => process.exit(1));

await poll(makeClient({ baseUrl, token }), app, { storage: sqliteStorage(dbPath) });
