import { chownSync, copyFileSync, existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { makeApp, reply } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { encodeCalls, encodeEvent, encodeUpdate } from "../../src/engine/job-codec.js";
import { openerOf } from "../../src/storage/backend.js";
import { askServer } from "../../src/storage/sqlite/requests.js";
import { message, setUp, tempPath } from "../serving.js";
import { drive, hooks, times } from "../storage/harness.js";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { cli } from "./run.js";

const cluster = await startCluster();
afterAll(() => cluster.stop());

const fixture = (name) => new URL(`../fixtures/${name}`, import.meta.url);
const succeeds = (out) => ({ code: 0, out, err: "" });
const fails = (words) => ({ code: 1, out: "", err: expect.stringContaining(words) });
const app = makeApp([["/again", ({ update }) => reply(update, "handled")]]);

const body = encodeUpdate({ update: { update_id: 1, ...message(1, "/again") } });
const park = (work) => ({ park: { kind: "calls", lane: "1", body, reason: "why", ...work } });
const SEND = { op: "sendMessage", request: { chat_id: 1, text: "sent" } };
const REFUND = { op: "refundStarPayment", request: { user_id: 1, telegram_payment_charge_id: "c" } };
const SOME = [
  park({ kind: "handler", reason: "bad \u001b[2J\ninput" }),
  park({ calls: encodeCalls([SEND]) }),
  park({ calls: encodeCalls([REFUND]), pinned: true }),
];

async function fill(storage, bot, changes) {
  const db = await drive(storage, bot);
  await db.sync(changes);
  const ids = (await db.backend.parked(0, 9)).map(({ id }) => id);
  await db.backend.close();
  return ids;
}

describe.each([
  ["SQLite", async () => tempPath("bot.db"), sqliteStorage],
  ["PostgreSQL", () => cluster.freshUrl(), postgresStorage],
])("on %s", (_name, freshSource, storageAt) => {
  async function stage(changes = SOME) {
    const [source, world] = [await freshSource(), await setUp()];
    const ids = await fill(storageAt(source), await world.client.botId(), changes);
    world.say(1, "hello");
    const start = () => world.start(app, { storage: storageAt(source) });
    return { ...world, ids, start, parked: (...args) => cli(["parked", source, ...args]) };
  }

  test("it lists every kind, as text that cannot steer a terminal and as JSON", async () => {
    const event = encodeEvent({ update_id: 0, timer: { name: "t", data: new Set([1n]) } });
    const { parked, ids } = await stage([...SOME, park({ kind: "update", body: event }), park({ body: "{cut" })]);
    const at = "2023-11-14T22:13:20.000Z";
    expect((await parked()).out.split("\n").slice(0, 5)).toEqual([
      `${ids[0]}  ${at}  update  message`,
      "    bad  [2J input",
      `${ids[1]}  ${at}  calls  sendMessage`,
      "    why",
      `${ids[2]}  ${at}  calls  refundStarPayment  (needs its id)`,
    ]);
    expect(JSON.parse((await parked("--json")).out)).toMatchObject([
      { id: ids[0], at, update: { message: { text: "/again" } } },
      { ops: [SEND] },
      { ops: [REFUND] },
      { update: { timer: { data: ["1"] } } },
      { id: ids[4] },
    ]);
  });

  test.each(["running", "stopped"])("with the bot %s, all skips what spends, which needs its id", async (state) => {
    const { parked, ids, start, texts, callsOf } = await stage();
    const running = state === "running" && (await start());
    expect(await parked("--retry", "all")).toEqual(succeeds(expect.stringMatching(/^Retried 2.\nSkipped 1 /)));
    expect(await parked("--drop", "all", "--json")).toEqual(succeeds('{"dropped":0,"skipped":1}\n'));
    expect(await parked("--drop", `${ids[2]}`)).toEqual(succeeds("Dropped 1.\n"));
    expect(await parked("--retry", `${ids[2]}`)).toEqual(fails(`No parked work has the id ${ids[2]}`));
    const server = running || (await start());
    await expect.poll(() => texts(1)).toEqual(["handled", "sent"]);
    await expect.poll(() => server.health()).toMatchObject({ parked: 0, backlog: 0 });
    expect(callsOf("refundStarPayment")).toEqual([]);
    expect(await parked()).toEqual(succeeds("Nothing is parked.\n"));
  });

  test("dropping all keeps what tells of money, which retrying all takes", async () => {
    const paid = { update_id: 2, message: { ...message(1, "").message, successful_payment: { total_amount: 5 } } };
    const refunded = { update_id: 0, event: { name: "refunded" }, event_origin: { money: true } };
    const { parked, ids } = await stage([
      SOME[0],
      park({ kind: "handler", body: encodeUpdate({ update: paid }), pinned: true }),
      park({ body: encodeUpdate({ update: paid }), calls: encodeCalls([SEND]), pinned: true }),
      park({ kind: "handler", body: encodeEvent(refunded), pinned: true }),
    ]);
    expect(await parked("--drop", "all")).toEqual(succeeds(expect.stringMatching(/^Dropped 1.\nSkipped 3 .*money/)));
    expect((await parked()).out).toContain("update  event refunded  (concerns money)\n");
    expect(await parked("--drop", `${ids[3]}`)).toEqual(succeeds("Dropped 1.\n"));
    expect(await parked("--retry", "all")).toEqual(succeeds("Retried 2.\n"));
  });

  test("a task that may have done its work needs its id", async () => {
    const body = encodeEvent({ update_id: 0, event: { name: "charge", chat_id: 1, task: { id: "a" } } });
    const reasons = ["The task timed out after 5 ms, so its fate is unknown.", "sendMessage failed with 502: down"];
    const { parked, ids } = await stage(reasons.map((reason) => park({ kind: "task", body, reason, pinned: true })));
    expect(await parked("--retry", "all", "--json")).toEqual(succeeds('{"retried":1,"skipped":1}\n'));
    expect((await parked()).out).toContain("task  charge  (needs its id)\n");
    expect(await parked("--retry", `${ids[0]}`)).toEqual(succeeds("Retried 1.\n"));
  });

  test("damaged work is named, and keeps no other from being retried", async () => {
    const { parked, ids } = await stage([park({ body: "{cut" }), SOME[1]]);
    const err = expect.stringContaining(`${ids[0]} is damaged`);
    expect(await parked("--retry", "all")).toEqual({ code: 0, out: "Retried 1.\n", err });
    expect(await parked("--retry", `${ids[0]}`)).toEqual({ code: 1, out: "", err });
  });

  test("all goes through more than one batch holds", async () => {
    const { parked, start } = await stage(times(1200, () => park({ kind: "update", pinned: true })));
    await start();
    expect(await parked("--drop", "all")).toEqual(succeeds("Dropped 1200.\n"));
    expect(await parked("--json")).toEqual(succeeds("[]\n"));
  });
});

test("version 1 is not migrated: a file is listed, and the rest is refused with the remedy", async () => {
  const [file, url] = [tempPath("old.db"), await cluster.freshUrl()];
  copyFileSync(fixture("format-1.sqlite"), file);
  await sql(url, readFileSync(fixture("format-1.sql"), "utf8"));
  expect(await cli(["parked", file])).toEqual(succeeds(expect.stringContaining("no dice")));
  expect(await cli(["parked", file, "--drop", "all"])).toEqual(fails("Start the bot once"));
  expect(await cli(["parked"], url)).toEqual(fails("Start the bot once"));
  expect(readFileSync(file).equals(readFileSync(fixture("format-1.sqlite")))).toBe(true);
});

describe("asking a SQLite server", () => {
  async function serve(submit) {
    const [path, warnings] = [tempPath("bot.db"), []];
    const logger = { ...hooks.logger, warn: ({ error }) => warnings.push(error) };
    const backend = await openerOf(sqliteStorage(path))(1, { ...hooks, logger, submit });
    onTestFinished(backend.close);
    return { path, request: `${path}-request-1`, warnings };
  }
  const leftovers = (path) => readdirSync(dirname(path)).filter((name) => name.includes("request"));
  const dropping = (unpark) => `${JSON.stringify({ id: "a", changes: [{ unpark }] })}\n`;

  test("commands at once each get their own answer, and leave nothing behind", async () => {
    const { path } = await serve(async ({ unpark }) => (unpark % 2 ? "ok" : "conflict"));
    const answers = await Promise.all(times(3, (unpark) => askServer(path, 1, [{ unpark }])));
    expect([answers, leftovers(path)]).toEqual([[["conflict"], ["ok"], ["conflict"]], []]);
  });

  test("a request that no server takes is withdrawn", async () => {
    const { path } = await serve(undefined);
    expect([await askServer(path, 1, [{ unpark: 1 }]), leftovers(path)]).toEqual([undefined, []]);
  });

  test("a request left by a command that died is not carried out, and is not in the way", async () => {
    const submitted = [];
    const { path, request } = await serve(async (change) => submitted.push(change) && "ok");
    writeFileSync(request, dropping(1));
    utimesSync(request, 1, 1);
    await new Promise((resolve) => setTimeout(resolve, 600));
    expect([await askServer(path, 1, [{ unpark: 2 }]), submitted]).toEqual([["ok"], [{ unpark: 2 }]]);
  });

  test.runIf(process.getuid?.() === 0)("another user's request is refused", async () => {
    const { request, warnings } = await serve(async () => "ok");
    writeFileSync(request, dropping(1));
    chownSync(request, 65_534, 65_534);
    await expect.poll(() => warnings).toEqual([expect.stringContaining("owner")]);
    expect(existsSync(request)).toBe(true);
  });
});
