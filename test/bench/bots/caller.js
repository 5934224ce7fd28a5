// Makes calls 100 at a time, and prints the microseconds of CPU that each took.
import { Agent, request } from "node:http";
import { makeClient } from "tg-ring";
import { undiciTransport } from "tg-ring/undici";

const CALLS = 10_000;
const [name, baseUrl] = process.argv.slice(2);
const message = { chat_id: 1, text: "Hi" };
const client = makeClient({ token: "1:a", baseUrl, transport: name === "undici" ? undiciTransport() : undefined });
const options = {
  agent: new Agent({ keepAlive: true }),
  method: "POST",
  headers: { "content-type": "application/json" },
};

const bare = () =>
  new Promise((resolve) => {
    const read = (response) => response.on("data", (chunk) => JSON.parse(chunk)).on("end", resolve);
    request(`${baseUrl}/bot1:a/sendMessage`, options, read).end(JSON.stringify(message));
  });
const call = name === "node:http" ? bare : () => client.invoke({ op: "sendMessage", request: message });

await call();
const start = process.cpuUsage();
for (let made = 0; made < CALLS; made += 100) await Promise.all(Array.from({ length: 100 }, call));
const { user, system } = process.cpuUsage(start);
console.log((user + system) / CALLS);
