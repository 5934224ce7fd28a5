import { existsSync } from "node:fs";
import { makeClient, poll, stopOnSignals } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { app } from "./bot.js";

if (existsSync(".env")) process.loadEnvFile();

const client = makeClient({ baseUrl: process.env.BOT_API_URL });
stopOnSignals(await poll(client, app, { storage: sqliteStorage("data/bot.db") }));
console.log("The bot is running. Ctrl+C stops it.");
