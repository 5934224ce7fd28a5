// Runs the recipes of docs/deploy.md, as they are written there.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { makeApp, reply, webhook } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { headers, SECRET } from "./server/webhook/posting.js";
import { freePort, setUp } from "./serving.js";
import { emptyFolder, inProject } from "./testing/process.js";

const page = readFileSync(inProject("docs/deploy.md"), "utf8");
const block = (language) => page.split(`\`\`\`${language}\n`)[1].split("```")[0];

const testWith = (program) =>
  test.skipIf(process.env.REQUIRE_PROGRAMS !== "1" && spawnSync(program, ["--version"]).error !== undefined);

const sh = (cwd, script) => execFileSync("bash", ["-c", script], { cwd, encoding: "utf8", stdio: "pipe" });

/** Starts the page's nginx in front of `ports`, and resolves to a way to post to it. */
async function startNginx(ports) {
  const [folder, port] = [emptyFolder(), await freePort()];
  sh(
    folder,
    "openssl req -x509 -newkey rsa:2048 -nodes -keyout privkey.pem -out fullchain.pem -subj /CN=bot.example.com",
  );
  const recipe = block("nginx")
    .replace(/:808([12])\b/g, (_, worker) => `:${ports[worker - 1]}`)
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replaceAll("/etc/letsencrypt/live/bot.example.com", folder);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const main = "daemon off; master_process off; pid nginx.pid; events {}";
  writeFileSync(join(folder, "nginx.conf"), `${main} http { access_log off; ${temporary.join(" ")} ${recipe} }`);
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "error.log"]);
  const closed = once(nginx, "close");
  onTestFinished(async () => void (nginx.kill() && (await closed)));

  const tls = { ca: readFileSync(join(folder, "fullchain.pem")), servername: "bot.example.com", agent: false };
  return async (path, update?) => {
    const sent = request({ host: "127.0.0.1", port, path, method: update ? "POST" : "GET", headers, ...tls });
    const [response] = await once(sent.end(JSON.stringify(update)), "response");
    return response.resume().statusCode;
  };
}

testWith("nginx")("behind nginx, a rolling deploy refuses no post, and the health route stays private", async () => {
  const { start, update, texts } = await setUp();
  const app = makeApp([[/./, ({ update }) => reply(update, update.message.text)]]);
  const startWorker = (port) => start(app, { secretToken: SECRET, host: "127.0.0.1", port }, webhook);
  const workers = [await startWorker(0), await startWorker(0)];
  const ask = await startNginx(workers.map(({ port }) => port));
  await expect.poll(() => ask("/health")).toBe(404);

  const statuses = [];
  async function postSome() {
    for (let n = 0; n < 4; n++) statuses.push(await ask("/telegram", update(1, `${statuses.length}`)));
  }
  for (const worker of workers) {
    await postSome();
    await Promise.all([worker.stop(), postSome()]);
    await postSome();
    await startWorker(worker.port);
  }

  expect(statuses).toEqual(Array(24).fill(200));
  expect([...new Set(texts())]).toEqual(statuses.map((_, n) => `${n}`));
});

testWith("promtool")("the alerts fire when they should, and only then", async () => {
  const { start } = await setUp();
  const hooked = await start(makeApp([]), { secretToken: SECRET }, webhook);
  const samples = [...hooked.metrics().matchAll(/^(\w+) (.*)$/gm)].map(([, name, value]) => [name, `${value}x30`]);
  // In promtool's notation, with a sample each minute from the time 0: "0+60x30" counts up by 60, 30 times.
  const idle = { up: "1x30", ...Object.fromEntries(samples) };
  const changed = (changes) => {
    expect(Object.keys(idle)).toEqual(expect.arrayContaining(Object.keys(changes)));
    return { ...idle, ...changes };
  };
  const polling = changed({ tg_ring_last_poll_timestamp_seconds: "0+60x30" });
  const cases = [
    ["an idle webhook", [idle]],
    ["a poller and a standby", [polling, idle]],
    ["a dead bot", [{ up: "1x3 0x27", tg_ring_healthy: "1x3 stale" }], "BotDown"],
    ["a bot that is not scraped", [], "BotDown"],
    ["one dead worker", [polling, { up: "0x30" }], "WorkerDown"],
    ["a fault", [changed({ tg_ring_healthy: "0x30" })], "BotUnhealthy"],
    ["a stuck poll", [changed({ tg_ring_last_poll_timestamp_seconds: "60x30" })], "NotPolling"],
    ["a rising backlog", [changed({ tg_ring_backlog: "0+50x30" })], "BacklogRising"],
    ["a falling backlog", [changed({ tg_ring_backlog: "5000-50x30" })]],
    ["parked work", [changed({ tg_ring_parked: "1x30" })], "WorkParked"],
    ["failed work", [changed({ tg_ring_failed: "1x30" })], "WorkFailed"],
    ["dropped work", [changed({ tg_ring_dropped_total: "0+1x30" })], "WorkDropped"],
    ["paused intake", [changed({ tg_ring_paused: "1x30" })], "IntakePaused"],
  ];
  const tests = cases.map(([name, workers, alert]) => ({
    name,
    interval: "1m",
    input_series: workers.flatMap((worker, index) =>
      Object.entries(worker).map(([metric, values]) => ({
        series: `${metric}{job="bot",instance="${index}"}`,
        values,
      })),
    ),
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
        eval_time: "25m",
        exp_samples: alert ? [{ labels: `{alertname="${alert}"}`, value: 1 }] : [],
      },
    ],
  }));
  const folder = emptyFolder();
  writeFileSync(join(folder, "rules.yml"), block("yaml"));
  writeFileSync(join(folder, "tests.yml"), JSON.stringify({ rule_files: ["rules.yml"], tests }));
  expect(sh(folder, "promtool test rules tests.yml")).toContain("SUCCESS");
});

async function expectBackupsToWork(row, open) {
  const [backUp, restore] = new RegExp(`^\\| ${row} \\| (.*) \\| (.*) \\|$`, "m")
    .exec(page)
    .slice(1)
    .map((cell) => /`(.*?)`/.exec(cell)[1]);
  const { start, say, texts } = await setUp();
  const folder = emptyFolder();
  const count = ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } });
  const { path, storage } = open(folder);
  const startBot = () => start(makeApp([["/n", count]], { store: { path, initial: { n: 0 } } }), { storage });

  const server = await startBot();
  for (const n of ["1", "2", "3"]) {
    say(1, "/n");
    await expect.poll(texts).toContain(n);
    if (n !== "3") sh(folder, backUp);
  }
  await server.stop();
  sh(folder, `mkdir away && mv bot.* away && ! (${backUp}) && mv away/* .`);
  sh(folder, restore);
  expect(await (await startBot()).readStore()).toEqual({ n: 2 });
}

testWith("sqlite3")("SQLite is backed up twice as it runs, and restored, and a failed backup harms nothing", () =>
  expectBackupsToWork("SQLite", (folder) => ({ storage: sqliteStorage(join(folder, "bot.db")) })),
);

test("so is an EDN file", () => expectBackupsToWork("EDN file", (folder) => ({ path: join(folder, "bot.edn") })));
