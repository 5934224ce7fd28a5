// node --expose-gc --import tsx test/bench/broadcast.ts: what a broadcast to a million chats holds in memory.
// It runs on PostgreSQL, so that what is stored is outside the process. The client answers every send itself.
import { makeApp, makeClient, poll } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { startCluster } from "../storage/postgres/cluster.js";
import { startStandIn } from "./stand-in.js";

const CHATS = Number(process.argv[2] ?? 1_000_000);
const FIRST_CHAT = 5_000_000_000;

async function* everyone() {
  for (let index = 0; index < CHATS; index++) yield FIRST_CHAT + index;
}

function heapMb() {
  gc();
  return Math.round(process.memoryUsage().heapUsed / 1e6);
}

async function measure(server, sends, id, chats) {
  const heaps = [heapMb()];
  const startedAt = performance.now();
  sends.fill(0);
  function onProgress({ sent }) {
    if (sent >= (heaps.length * CHATS) / 10) heaps.push(heapMb());
  }
  await server.broadcast({ id, chats, op: "sendMessage", request: { text: "News" }, perSecond: 1e6, onProgress });
  if (sends.some((count) => count !== 1)) throw new Error("A chat was missed, or reached twice.");
  const rate = Math.round((CHATS * 1000) / (performance.now() - startedAt));
  console.log(`${id}: ${rate} a second. Heap at the start and at each tenth, in MB: ${heaps.join(" ")}`);
}

const [cluster, api] = await Promise.all([startCluster(), startStandIn()]);
try {
  const sends = new Uint8Array(CHATS);
  const real = makeClient({ token: "1:bench", baseUrl: api.url });
  const invoke = async (call, options) =>
    call.op === "sendMessage" ? ++sends[call.request.chat_id - FIRST_CHAT] : real.invoke(call, options);
  const server = await poll({ ...real, invoke }, makeApp([]), { storage: postgresStorage(await cluster.freshUrl()) });
  await measure(server, sends, "iterable", everyone());
  await measure(
    server,
    sends,
    "list",
    Array.from(sends, (_, index) => FIRST_CHAT + index),
  );
  await server.stop();
} finally {
  api.stop();
  await cluster.stop();
}
