// The CPU time of one call on each transport, beside bare node:http. After a build: tsx test/bench/transports.ts
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { serveJson } from "./http.js";

const ROUNDS = 5;
const caller = fileURLToPath(new URL("bots/caller.js", import.meta.url));
const answer = JSON.stringify({ ok: true, result: { message_id: 1, date: 1, chat: { id: 1 }, text: "Hi" } });
const { url, stop } = await serveJson((_path, _body, respond) => respond(answer));

const costs = { "node:http": [], got: [], undici: [] };
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, runs] of Object.entries(costs)) {
    const { stdout } = await promisify(execFile)(process.execPath, [caller, name, url]);
    runs.push(Number(stdout));
  }
}
stop();

const median = (runs) => runs.toSorted((a, b) => a - b)[ROUNDS >> 1];
for (const [name, runs] of Object.entries(costs)) {
  const ratio = median(runs) / median(costs["node:http"]);
  console.log(`${name.padEnd(10)} ${median(runs).toFixed(0).padStart(4)} µs a call, ${ratio.toFixed(2)} of node:http`);
}
