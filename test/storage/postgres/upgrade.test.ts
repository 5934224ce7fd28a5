// From version 1 of the schema. The fixture has that version's routines, so a session can enlist as its workers did.
import { readFileSync } from "node:fs";
import pg from "pg";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { LARGE_JOB, NEVER } from "../../../src/storage/backend.js";
import { copyInto, readState } from "../../../src/storage/postgres/transfer.js";
import { openDump } from "../../../src/storage/sqlite/dump.js";
import { tempPath } from "../../serving.js";
import { add, drive, FULL_CAPACITY, finish, NO_CAPACITY, START, times } from "../harness.js";
import { PASSWORD, sql } from "./cluster.js";
import { claimSome, startPeers } from "./peers.js";

const { cluster, join } = await startPeers();
const FIXTURE = readFileSync(new URL("../../fixtures/format-1.sql", import.meta.url), "utf8");
const versionOf = async (url) => (await sql(url, "select version from tg_ring.version"))[0].version;

async function restored() {
  const url = await cluster.freshUrl();
  await sql(url, FIXTURE);
  return url;
}

async function connect(url) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function oldWorker(url, bot) {
  const client = await connect(url);
  await client.query("select tg_ring.enlist($1, 'old', null), tg_ring.take_stock($1)", [bot]);
  let serial = 0;
  async function sync(changes, lanes = 99) {
    const values = [bot, ++serial, START, JSON.stringify(changes), lanes];
    return (await client.query("select tg_ring.sync($1, 'old', $2, $3, $4, $5, 0, 0, false)", values)).rows[0].sync;
  }
  return { sync, die: () => client.end() };
}

test("workers that start together upgrade it once, to the same as a new one", async () => {
  const [url, fresh] = [await restored(), await cluster.freshUrl()];
  const workers = await Promise.all([join(1, fresh), ...times(6, (index) => join(42 + (index % 2), url))]);
  const shape = `
    select pg_get_functiondef(oid) as part from pg_proc where pronamespace = 'tg_ring'::regnamespace
    union all select indexdef from pg_indexes where schemaname = 'tg_ring'
    union all select concat_ws(' ', table_name, column_name, data_type, collation_name, is_nullable, column_default)
    from information_schema.columns where table_schema = 'tg_ring' order by part`;
  expect(await sql(url, shape)).toEqual(await sql(fresh, shape));
  expect(await versionOf(url)).toBe(2);
  await Promise.all(workers.map((worker) => worker.close()));
});

test("it is refused while an older worker of any bot runs, which goes on unharmed", async () => {
  const url = await restored();
  const old = await oldWorker(url, 7);
  await expect(join(42, url)).rejects.toThrow(/older tg-ring are running.*bot 7.*Stop them all/);
  expect([await versionOf(url), (await old.sync([add("a", "1")])).verdicts]).toEqual([1, ["ok"]]);
});

test("what a killed older worker left goes on", async () => {
  const url = await restored();
  const old = await oldWorker(url, 7);
  const park = { kind: "calls", lane: "a", body: "refund", reason: "why" };
  const { claimed } = await old.sync([add("a", "suspect"), add("b", "sending"), add("a", "behind"), { park }]);
  const steps = [{ sent: 2 }, { calls: "[]", sent: 1, risked: true }];
  await old.sync(
    [...steps.map((set, n) => ({ job: { id: claimed[n].id, set } })), add("c", "x".repeat(LARGE_JOB + 1))],
    0,
  );
  await old.die();
  await expect
    .poll(() =>
      sql(
        url,
        "select from pg_locks where locktype = 'advisory' and database = (select oid from pg_database where datname = current_database())",
      ),
    )
    .toEqual([]);

  const worker = await join(7, url);
  await worker.sync([add("a", "next", { next: true })], NO_CAPACITY);
  expect(await claimSome(worker, { lanes: 9, urgent: 9 })).toMatchObject([
    { body: "suspect", sent: 0, attempts: 2, tries: 2 },
    { body: "sending", sent: 1, attempts: 0, inFlight: true },
  ]);
  expect((await worker.sync([], { ...NO_CAPACITY, large: 9 })).claimed).toMatchObject([{ lane: "c" }]);
  expect((await worker.lane("a", 9)).map(({ body }) => body)).toEqual(["suspect", "next", "behind"]);
  expect(await worker.parked(0, 9)).toMatchObject([{ body: "refund", pinned: true }]);
});

test("an older worker that was about to enlist cannot", async () => {
  const url = await restored();
  const [backup, late] = [await connect(url), await connect(url)];
  const waiting = async () => (await sql(url, "select from pg_locks where not granted")).length;
  await backup.query("begin; select from tg_ring.jobs");
  const starting = join(42, url);
  await expect.poll(waiting).toBe(1);
  const enlisting = late.query("select tg_ring.enlist(42, 'late', null)").catch((error) => error);
  await expect.poll(waiting).toBe(2);
  await backup.query("commit");
  await starting;
  expect(await enlisting).toBeInstanceOf(Error);
});

test("an upgrade that fails changes nothing, and a user who may not is told who may", async () => {
  const url = await restored();
  await sql(url, `create user guest password '${PASSWORD}'; grant all on schema tg_ring to guest`);
  await sql(url, "grant select, insert, update, delete on all tables in schema tg_ring to guest");
  const guest = url.replace("//postgres:", "//guest:");
  await expect(join(42, guest)).rejects.toThrow(/version 1 to 2, but only the owner/);
  await sql(url, "create table tg_ring.tasks_begun ()");
  await expect(join(42, url)).rejects.toThrow("tasks_begun");
  expect((await readState(url, () => 42)).length).toBeGreaterThan(20);
  expect(await versionOf(url)).toBe(1);

  await sql(url, "drop table tg_ring.tasks_begun");
  await (await join(42, url)).close();
  expect((await (await join(42, guest)).sync([add("a", "1")])).verdicts).toEqual(["ok"]);
});

test("a copy from SQLite goes on just as the file does", async () => {
  const [file, url] = [tempPath("bot.db"), await cluster.freshUrl()];
  const everything = { ...FULL_CAPACITY, large: 9, otherTasks: 9 };
  const task = (lane, body, key?) => add(lane, body, { task: "t", conversation: "c", key });
  const source = await drive(sqliteStorage(file));
  const { claimed } = await source.sync([task("r", "retrying"), task("q", "done"), task("q", "blocked")], everything);
  await source.sync([
    { job: { id: claimed[0].id, set: { attempts: 1, calls: "saved" }, until: START + 50 } },
    { ...finish(claimed[1]), ...add("chat", "outcome", { blocks: "q" }) },
    task("k", "cancelled", "key"),
    { cancel: [{ task: "t", conversation: "c", key: "key" }], ...add("chat", "last") },
    { writes: [{ key: "k", entry: { value: 1, version: 1, steps: 3 } }] },
    { timers: [{ lane: "t", key: "k", at: START + 50, body: "tick", repeats: true }] },
    { park: { kind: "handler", lane: "a", body: "payment", reason: "why", pinned: true } },
  ]);
  await source.sync([add("chat", "next", { next: true })]);
  await source.backend.close();
  const dump = await openDump(file);
  await copyInto(url, dump, [1]).finally(dump.close);

  async function playOut(storage) {
    const db = await drive(storage);
    const plain = (works) =>
      works.map(({ id: _, urgent: __, ...work }) => work).sort((a, b) => a.body.localeCompare(b.body));
    await db.sync([add("chat", "also next", { next: true })]);
    const seen: unknown[] = [await db.backend.read("k"), plain(await db.backend.parked(0, 9))];
    for (let round = 0, held = []; round < 5; round++, db.now += 25) {
      const { claimed, counts, wakeAt } = await db.sync(held.map(finish), everything);
      seen.push({ claimed: plain(claimed), counts, wakeAt });
      held = claimed;
    }
    await db.backend.close();
    return seen;
  }
  const copied = await playOut(postgresStorage(url));
  expect(copied).toEqual(await playOut(sqliteStorage(file)));
  expect(copied.at(-1)).toMatchObject({ wakeAt: NEVER, counts: { tasks: 0, backlog: 0, failed: 1 } });
});
