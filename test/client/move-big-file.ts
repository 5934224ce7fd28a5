// Run as a process of its own: moves a file down and up, prints the most memory that buffers held, and must then exit.
import { makeClient, upload } from "../../src/client/index.js";
import { undiciTransport } from "../../src/undici.js";

const [name, baseUrl, path] = process.argv.slice(2);
const client = makeClient({ token: "1:a", baseUrl, transport: name === "undici" ? undiciTransport() : undefined });
await client.invoke({ op: "getMe" });

globalThis.gc();
const before = process.memoryUsage().arrayBuffers;
let peak = 0;
const sampler = setInterval(() => {
  // Buffers are freed in the background, and a second collection waits for that.
  globalThis.gc();
  globalThis.gc();
  peak = Math.max(peak, process.memoryUsage().arrayBuffers - before);
}, 100);
await client.downloadTo("id", path);
await client.invoke({ op: "sendDocument", request: { chat_id: 1, document: upload({ path }) } });
clearInterval(sampler);
console.log(peak);
