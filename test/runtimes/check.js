// Takes a real bot through a kill, a cut connection and a clean stop on each runtime, over TLS on loopback.
// .ci/check-runtimes runs it in a project that has the packed package.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { connect } from "node:net";
import { resolve } from "node:path";
import { pipeline } from "node:stream";
import { test } from "node:test";
import { startEmulator } from "tg-ring/testing";

const RUNTIMES = [
  ["node20", "got"],
  ["node-newest", "got"],
  ["node-newest", "undici"],
  ["bun", "got"],
  ["bun", "undici"],
  ["deno run --allow-all", "got"],
  ["deno run --allow-all", "undici"],
];
const LIMIT = { timeout: 60_000 };
const ignore = () => {};

async function listen(t, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return server.address().port;
}

/** The emulator behind TLS, and a way to start the bot on it. `traps` takes a method's calls in the emulator's place. */
async function setStage(t, runtime, transport) {
  const tg = await startEmulator({ answerTimeout: 30_000 });
  t.after(() => tg.stop());
  const traps = new Map();
  const front = https.createServer({ key: readFileSync("key.pem"), cert: readFileSync("cert.pem") }, (req, res) => {
    const trap = traps.get(req.url.split("/").at(-1));
    if (trap) return req.resume().on("end", () => trap(res));
    const passed = http.request(tg.url + req.url, { method: req.method, headers: req.headers }, (answer) => {
      pipeline(answer, res.writeHead(answer.statusCode, answer.headers), ignore);
    });
    res.on("close", () => passed.destroy());
    req.pipe(passed.on("error", () => res.destroy()));
  });
  // The bot has to end without the server's help.
  front.keepAliveTimeout = 0;
  const port = await listen(t, front);
  const settings = {
    BOT_TOKEN: tg.token,
    BASE_URL: `https://localhost:${port}`,
    DATABASE: `${randomUUID()}.db`,
    TRANSPORT: transport,
    NODE_EXTRA_CA_CERTS: resolve("ca.pem"),
    DENO_CERT: resolve("ca.pem"),
    DENO_DIR: resolve("deno"),
    DENO_NO_UPDATE_CHECK: "1",
    DO_NOT_TRACK: "1",
  };

  function start(more = {}) {
    const [program, ...args] = runtime.split(" ");
    const options = { env: { ...settings, ...more }, stdio: ["ignore", "ignore", "inherit"] };
    const bot = spawn(resolve(process.env.RUNTIMES, program), [...args, "bot.js"], options);
    t.after(() => bot.kill("SIGKILL"));
    return bot;
  }
  return { tg, ada: tg.user("Ada"), traps, port, start };
}

async function ask(user, text, answer) {
  await user.send(text);
  await user.waitFor(answer);
}

/** Well short of the 30 s for which an idle connection is kept. */
async function stop(bot, signal) {
  bot.kill(signal);
  const [code] = await once(bot, "exit", { signal: AbortSignal.timeout(15_000) });
  return code;
}

for (const [runtime, transport] of RUNTIMES) {
  test(`${runtime}, on ${transport}, keeps the guarantees`, LIMIT, async (t) => {
    const { tg, ada, traps, start } = await setStage(t, runtime, transport);
    const killed = start();
    await ask(ada, "/count", "Count 1");

    // Killed with a reply committed and on its way, the bot sends it after a restart, and does not count twice.
    await new Promise((caught) => traps.set("sendMessage", caught) && ada.send("/count"));
    await stop(killed, "SIGKILL");
    traps.clear();
    const bot = start();
    await ada.waitFor("Count 2");

    const data = randomBytes(300_000);
    await ada.sendDocument(data);
    await ask(ada, "/count", "Count 3");
    const copy = ada.messages.findLast(({ document }) => document?.file_name === "copy");
    assert.ok(data.equals(tg.file(copy.document.file_id).bytes));

    let gifts = 0;
    traps.set("sendGift", (res) => ++gifts && res.destroy());
    await ask(ada, "/gift", "Fate unknown");

    assert.equal(await stop(bot, "SIGTERM"), 0);
    assert.equal(gifts, 1);
  });
}

for (const transport of ["got", "undici"]) {
  test(`${transport} uses the environment's proxy only where Node is told to`, LIMIT, async (t) => {
    const { ada, port, start } = await setStage(t, "node-newest", transport);
    let tunnels = 0;
    const proxy = http.createServer().on("connect", (_, socket) => {
      tunnels++;
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      pipeline(socket, connect(port, "127.0.0.1"), socket, ignore);
    });
    const HTTPS_PROXY = `http://127.0.0.1:${await listen(t, proxy)}`;
    const told = { NODE_USE_ENV_PROXY: "1" };
    const used = [];
    for (const more of [{}, { ...told, NO_PROXY: "localhost" }, told]) {
      const bot = start({ HTTPS_PROXY, ...more });
      await ask(ada, "/count", `Count ${used.length + 1}`);
      assert.equal(await stop(bot, "SIGTERM"), 0);
      used.push(tunnels > 0);
    }
    assert.deepEqual(used, [false, false, true]);
  });
}
