// The kinds of run. Each starts a stand-in in this process and a bot in another, on loopback.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import { startStandIn } from "./stand-in.js";

export const BOTS = {
  "tg-ring, got": { file: "tg-ring" },
  "tg-ring, undici": { file: "tg-ring", undici: true },
  grammY: { file: "grammy" },
  Telegraf: { file: "telegraf" },
  GramIO: { file: "gramio" },
};

const [UPDATES, CHATS] = [8_000, 1_000];

async function startBot({ file, ...setting }) {
  const execArgv = process.env.BENCH_NODE_FLAGS?.split(" ") ?? [];
  const child = fork(new URL(`bots/${file}.js`, import.meta.url), [JSON.stringify(setting)], { execArgv });
  const exited = once(child, "exit");
  const message = async () =>
    (await Promise.race([once(child, "message"), exited.then(() => Promise.reject(new Error(`${file} exited`)))]))[0];
  const { port } = await message();
  const end = (how) => {
    if (child.connected) how();
    return exited;
  };
  return {
    port,
    usage: () => child.send("usage") && message(),
    stop: () => end(() => child.disconnect()),
    kill: () => end(() => child.kill("SIGKILL")),
  };
}

async function withStandIn(bot, { latencyMs = 0, onDisk = true, ...setting }, run) {
  const api = await startStandIn({ latencyMs });
  const folder = onDisk ? mkdtempSync(join(tmpdir(), "tg-ring-bench-")) : undefined;
  const started = [];
  async function start() {
    started.push(await startBot({ ...bot, ...setting, folder, apiUrl: api.url }));
    return started.at(-1);
  }
  try {
    const figures = await run(api, start);
    return { ...figures, unanswered: api.unanswered(), wrong: api.tally.wrong, repeated: api.tally.repeated };
  } finally {
    for (const process of started) await process.stop();
    api.stop();
    if (folder) rmSync(folder, { recursive: true });
  }
}

async function measure(api, process, count, load) {
  const target = api.tally.answered + count;
  const before = await process.usage();
  const startedAt = performance.now();
  await Promise.all([load(), api.answered(target)]);
  const seconds = (performance.now() - startedAt) / 1000;
  const { cpuUs, peakMib } = await process.usage();
  return { perSecond: count / seconds, cpuUs: (cpuUs - before.cpuUs) / count, peakMib };
}

/** A backlog, handled by a process that has just started. */
export const throughput = (bot, { chats = CHATS, ...setting }) =>
  withStandIn(bot, setting, async (api, start) =>
    measure(api, await start(), UPDATES, () => api.queue(UPDATES, chats)),
  );

/** The same after a warm-up, which also stores every chat's session, so that a longer run gains nothing from the JIT. */
export const warmedUp = (bot, { times, ...setting }) =>
  withStandIn(bot, setting, async (api, start) => {
    const process = await start();
    await measure(api, process, 20_000, () => api.queue(20_000, times * CHATS));
    return measure(api, process, times * UPDATES, () => api.queue(times * UPDATES, times * CHATS));
  });

/** From an update being queued to its reply arriving, at 400 updates a second. The first 2 of 7 seconds warm up. */
export const steadyLoad = (bot) =>
  withStandIn(bot, {}, async (api, start) => {
    await start();
    const startedAt = performance.now();
    for (let tick = 0; tick < 1_400; tick++) {
      await sleep(startedAt + 5 * tick - performance.now());
      api.queue(2, CHATS);
    }
    await api.answered(2_800);
    const sorted = api.tally.latenciesMs.slice(800).sort((a, b) => a - b);
    return { p50Ms: sorted[Math.floor(sorted.length * 0.5)], p99Ms: sorted[Math.floor(sorted.length * 0.99)] };
  });

/** Posts as Telegram does: over 40 connections, with one update of a chat in flight at a time. */
export const webhookRate = (bot) =>
  withStandIn(bot, { useWebhook: true }, async (api, start) => {
    const process = await start();
    const pool = new Pool(`http://127.0.0.1:${process.port}`, { connections: 40 });
    const headers = { "content-type": "application/json", "x-telegram-bot-api-secret-token": "secret" };
    async function connection(_, first) {
      for (let index = first; index < UPDATES; index += 40) {
        const { body } = await pool.request({
          path: "/",
          method: "POST",
          headers,
          body: api.makeUpdate(1 + (index % CHATS)),
        });
        await body.dump();
      }
    }
    const figures = await measure(api, process, UPDATES, () => Promise.all(Array.from({ length: 40 }, connection)));
    await pool.destroy();
    return figures;
  });

/** 3,000 updates over 200 chats at 20 ms, with a SIGKILL each time 130 more are answered. */
export const tenKills = (bot) =>
  withStandIn(bot, { latencyMs: 20 }, async (api, start) => {
    api.queue(3_000, 200);
    for (let kills = 0; kills < 10; kills++) {
      const process = await start();
      await api.answered(api.tally.answered + 130, 1_000);
      await process.kill();
    }
    await start();
    await api.answered(3_000, 2_000);
    return {};
  });
