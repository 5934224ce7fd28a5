// npm run bench [-- section ...]. It prints Markdown tables. docs/performance.md explains the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { BOTS, steadyLoad, tenKills, throughput, warmedUp, webhookRate } from "./runs.js";

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "3" }, bots: { type: "string", default: "" } },
  allowPositionals: true,
});
const rounds = Math.min(Number(values.rounds), 25);
const bots = Object.entries(BOTS).filter(([name]) => new RegExp(values.bots, "i").test(name));
const isOurs = (name) => name.startsWith("tg-ring");

const HEADINGS = {
  perSecond: "updates/s",
  ratio: "× best peer",
  cpuUs: "CPU µs an update",
  peakMib: "peak MiB",
  p50Ms: "p50 ms",
  p99Ms: "p99 ms",
  unanswered: "unanswered",
  wrong: "wrong",
  repeated: "repeated",
};

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** The entries take turns, so that a slow spell of the machine falls on all of them. Faults show their worst round. */
async function table(title, entries, run) {
  const results = new Map(entries.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, entry] of entries) results.get(name).push(await run(entry));
  }
  const rows = [...results].map(([name, runs]) => {
    const sum = (key) =>
      (["unanswered", "wrong"].includes(key) ? (all) => Math.max(...all) : median)(runs.map((one) => one[key]));
    return { name, ...Object.fromEntries(Object.keys(runs[0]).map((key) => [key, sum(key)])) };
  });
  const rightPeers = rows.filter(({ name, unanswered, wrong }) => !isOurs(name) && unanswered + wrong === 0);
  const best = Math.max(...rightPeers.map(({ perSecond }) => perSecond));
  if (best > 0) for (const row of rows) row.ratio = row.perSecond / best;
  print(title, rows);
  if (rows.some(({ name, unanswered, wrong }) => isOurs(name) && unanswered + wrong > 0)) process.exitCode = 1;
}

function print(title, rows) {
  const keys = Object.keys(HEADINGS).filter((key) => key in rows[0]);
  const digits = (key) => (key === "ratio" ? 2 : Number(key.endsWith("Ms")));
  const cell = (row, key) =>
    row[key].toLocaleString("en", { minimumFractionDigits: digits(key), maximumFractionDigits: digits(key) });
  const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
  console.log(`\n### ${title}\n`);
  line(["", ...keys.map((key) => HEADINGS[key])]);
  line(["---", ...keys.map(() => "--:")]);
  for (const row of rows) line([row.name, ...keys.map((key) => cell(row, key))]);
}

const sizes = bots
  .filter(([name]) => isOurs(name))
  .flatMap(([name, bot]) => [
    [`${name}, 1×`, { bot, times: 1 }],
    [`${name}, 10× and 500 routes`, { bot, times: 10, commands: 500 }],
  ]);

const inEdnFile = bots.filter(([name]) => isOurs(name)).map(([name, bot]) => [`${name}, EDN`, { ...bot, edn: true }]);
const peers = bots.filter(([name]) => !isOurs(name));

const sections = {
  disk: () => table("State on disk, 0 ms", bots, (bot) => throughput(bot, {})),
  disk50: () => table("State on disk, 50 ms", bots, (bot) => throughput(bot, { latencyMs: 50 })),
  memory: () => table("State in memory, 0 ms", bots, (bot) => throughput(bot, { onDisk: false })),
  memory50: () => table("State in memory, 50 ms", bots, (bot) => throughput(bot, { onDisk: false, latencyMs: 50 })),
  edn: () =>
    table("One EDN store of 1,500 counts, 0 ms", [...inEdnFile, ...peers], (bot) => throughput(bot, { chats: 1_500 })),
  latency: () => table("Latency at 400 updates a second", bots, steadyLoad),
  webhook: () => table("Webhook, state on disk, 0 ms", bots, webhookRate),
  kills: () => table("Ten kills", [...bots, ...inEdnFile], tenKills),
  scale: () => table("Ten times the size", sizes, ({ bot, ...setting }) => warmedUp(bot, setting)),
};

if (!(rounds >= 1) || bots.length === 0 || positionals.some((name) => !Object.hasOwn(sections, name))) {
  console.error(`Usage: npm run bench -- [${Object.keys(sections).join(" ")}] [--rounds 3] [--bots pattern]`);
  process.exit(2);
}
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, median of ${rounds}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) await sections[name]();
