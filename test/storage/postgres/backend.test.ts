// What several processes need of the backend, beyond the contract. Here each "process" is a backend of its own.
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import pg from "pg";
import { postgresStorage } from "tg-ring/postgres";
import { describe, expect, test } from "vitest";
import { openerOf } from "../../../src/storage/backend.js";
import { add, FULL_CAPACITY, finish, hooks, NO_CAPACITY, put, START, times } from "../harness.js";
import { freePort, PASSWORD, sql } from "./cluster.js";
import { claimSome, forever, startPeers } from "./peers.js";

const { cluster, sharedUrl, cleanUps, newBot, join, withWorkers, relayed } = await startPeers();
const waiters = async () => (await sql(sharedUrl, "select from pg_locks where not granted")).length;

describe("opening", () => {
  const open = (url: string | pg.Pool) => openerOf(postgresStorage(url))(1, hooks);

  test("many first starts at once make one schema, beside the user's own tables", async () => {
    const url = await cluster.freshUrl();
    await sql(url, "create table jobs (mine text)");
    const workers = await Promise.all(times(8, (index) => join(1 + (index % 2), url)));
    expect(await sql(url, "select * from tg_ring.version")).toEqual([{ version: 2 }]);
    expect(await sql(url, "select tablename from pg_tables where schemaname = 'public'")).toHaveLength(1);
    await Promise.all(workers.map((worker) => worker.close()));
  });

  test("a newer schema and a narrow encoding are refused", async () => {
    const url = await cluster.freshUrl();
    await (await open(url)).close();
    await sql(url, "update tg_ring.version set version = 3");
    await expect(open(url)).rejects.toThrow(/version 3.*upgrade tg-ring/);
    const latin = await cluster.freshUrl("encoding 'LATIN1' locale 'C' template template0");
    await expect(open(latin)).rejects.toThrow(/LATIN1.*UTF8/);
  });

  test("a user with few rights is told what to ask for, and that is enough", async () => {
    const url = await cluster.freshUrl();
    await sql(url, `create user humble password '${PASSWORD}'`);
    const humble = url.replace("//postgres:", "//humble:");
    await expect(open(humble)).rejects.toThrow("CREATE SCHEMA tg_ring AUTHORIZATION");
    await sql(url, "create schema tg_ring authorization humble");
    const worker = await join(1, humble);
    expect((await worker.sync([add("a", "1")])).claimed).toHaveLength(1);
    await worker.close();
  });

  test("a second user of the schema is told what to be granted, and that is enough", async () => {
    const url = await cluster.freshUrl();
    await (await open(url)).close();
    await sql(url, `create user guest password '${PASSWORD}'`);
    const guest = url.replace("//postgres:", "//guest:");
    const { message } = await open(guest).catch((error) => error);
    await sql(url, message.slice(message.indexOf("GRANT")).replaceAll("<the bot's user>", "guest"));
    const worker = await join(1, guest);
    expect((await worker.sync([add("a", "1")])).claimed).toHaveLength(1);
    await worker.close();
    await sql(url, "alter user guest connection limit 0");
    await expect(open(guest)).rejects.toThrow("up to five connections");
  });

  test.each([
    ["nobody listens", async () => `postgres://ada:${PASSWORD}@127.0.0.1:${await freePort()}/db`, /ECONNREFUSED/],
    ["the password is wrong", () => sharedUrl.replace(PASSWORD, `${PASSWORD}x`), /authentication failed/],
    ["the database is missing", () => cluster.urlOf("missing"), /"missing" does not exist/],
    ["the port is no number", () => `postgres://ada:${PASSWORD}@127.0.0.1:x/db`, /malformed/],
    ["the password is not encoded", () => `postgres://ada:1/${PASSWORD}@127.0.0.1/db`, /encodeURIComponent/],
    ["it is not a URL", () => `host=127.0.0.1 password=${PASSWORD}`, /needs a pg.Pool or a URL/],
    ["it is not set", () => undefined, /environment variable/],
  ])("when %s, the error says so without the password", async (_, makeUrl, reason) => {
    const error = await Promise.resolve(makeUrl())
      .then(open)
      .catch((error) => error);
    expect(error.message).toMatch(reason);
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain(PASSWORD);
  });

  test("a pooler that shares one session among its clients is refused before anything is set", async () => {
    const shared = new pg.Client(sharedUrl);
    await shared.connect();
    class Pooled extends pg.Client {
      query = (...query) => shared.query(...query);
    }
    const pool = new pg.Pool({ connectionString: sharedUrl, Client: Pooled });
    await expect(open(pool)).rejects.toThrow(/transaction mode.*direct URL/);
    expect((await shared.query("show enable_seqscan")).rows).toEqual([{ enable_seqscan: "on" }]);
    await shared.end();
  });

  test("inspecting the storage shows no password", () => {
    expect(inspect(postgresStorage(sharedUrl), { depth: null, showHidden: true })).not.toContain(PASSWORD);
  });

  test("a pool of one, with parsers of its own, is neither starved nor ended", async () => {
    const { port, pathname } = new URL(sharedUrl);
    const place = { host: "127.0.0.1", port: Number(port), database: pathname.slice(1), user: "postgres" };
    const pool = new pg.Pool({ ...place, password: PASSWORD, max: 1, types: { getTypeParser: () => () => "mine" } });
    const worker = await join(newBot(), pool);
    await Promise.all(["poll", "turn", "broadcast"].map((name) => worker.lock(name)));
    await worker.sync([put("k", 5, 7)]);
    expect(await worker.read("k")).toEqual({ value: 5, version: 7 });
    await worker.close();
    expect((await pool.query("select 1 as one")).rows).toEqual([{ one: "mine" }]);
    await pool.end();
  });
});

describe("sharing work", () => {
  test("a burst is split evenly, and the others are woken for their share", () =>
    withWorkers(2, async ([first, second]) => {
      expect((await first.sync(times(100, (lane) => add(`${lane}`, "x")))).claimed).toHaveLength(50);
      await expect.poll(() => second.seen.wakes).toBeGreaterThan(0);
      expect((await second.sync()).claimed).toHaveLength(50);
    }));

  test("a share that nobody comes for is taken after all", () =>
    withWorkers(2, async ([first]) => {
      await first.sync([add("a", "1"), add("b", "2")]);
      await expect.poll(() => first.seen.wakes).toBeGreaterThan(0);
      expect(await claimSome(first)).toMatchObject([{ body: "2" }]);
    }));

  test("an earlier timer wakes the others, and every text is heard by them alone", () =>
    withWorkers(2, async ([first, second]) => {
      await first.sync([{ timers: [{ lane: "a", at: START + 5, body: "t" }] }]);
      await expect.poll(() => second.seen.wakes).toBeGreaterThan(0);
      expect((await second.sync()).wakeAt).toBe(START + 5);
      await first.sync([{ notice: "same" }, { notice: "same" }, { notice: "1 a\n\0" }]);
      await expect.poll(() => second.seen.told).toEqual(["same", "same", "1 a\n\0"]);
      expect(first.seen.told).toEqual([]);
    }));

  test("a long notice arrives whole, and one that cannot be read harms nobody", () =>
    withWorkers(2, async ([first, second]) => {
      const notices = ["", JSON.stringify({ reserve: '"'.repeat(1000) }), "😀\0".repeat(9000), "x".repeat(3800)];
      second.seen.onNotice = JSON.parse;
      await first.sync(notices.map((notice) => ({ notice })));
      await expect.poll(() => second.seen.told).toEqual(notices);
      expect(inspect(second.seen.log)).toContain("Ignored a notice");
    }));

  test("lanes keep their order, and none is stranded, while all add and finish at once", () =>
    withWorkers(3, async (workers) => {
      const [lanes, each] = [5, 40];
      const done = times(lanes, () => [] as string[]);
      const total = () => done.flat().length;
      const work = async (worker, name: number) => {
        for (let round = 0, held = []; total() < lanes * each * workers.length || held.length > 0; round++) {
          const adds = round < each ? times(lanes, (lane) => add(`${lane}`, `${name}:${round}`)) : [];
          const synced = await worker.sync([...held.map(finish), ...adds]);
          expect(synced.verdicts.filter((verdict) => verdict !== "ok")).toEqual([]);
          held = synced.claimed;
          for (const { lane, body } of held) done[lane].push(body);
        }
      };
      await Promise.all(workers.map(work));
      for (const bodies of done) {
        for (const name of workers.keys()) {
          expect(bodies.filter((body) => body.startsWith(`${name}:`))).toEqual(times(each, (n) => `${name}:${n}`));
        }
      }
      expect((await workers[0].sync()).counts.backlog).toBe(0);
    }));

  test("any text, and a batch of many megabytes, read back whole", () =>
    withWorkers(1, async ([worker]) => {
      const bodies = ["nul \0 half \ud800 \u00010041", ...times(3, (n) => `${n}`.repeat(9_000_000))];
      const { verdicts } = await worker.sync(
        bodies.map((body) => add("a", body)),
        NO_CAPACITY,
      );
      expect(verdicts).toEqual(["ok", "ok", "ok", "ok"]);
      expect((await worker.lane("a", 9)).map(({ body }, index) => body === bodies[index])).toEqual(
        times(4, () => true),
      );
    }));

  test("standing by to poll or broadcast does not keep dead rows from being removed", () =>
    withWorkers(2, async ([first, second]) => {
      const names = ["poll", "broadcast"];
      const held = await Promise.all(names.map((name) => first.lock(name)));
      const waits = names.map((name) => second.lock(name));
      await sleep(500);
      const [{ now }] = await sql(sharedUrl, "select pg_current_xact_id()::xid as now");
      const older = "select from pg_stat_activity where age(backend_xmin) >= age($1::xid)";
      await expect.poll(() => sql(sharedUrl, older, [now])).toEqual([]);
      for (const lock of held) lock.release();
      await Promise.all(waits);
    }));

  test("a lock goes round in the order asked, and a wait can be given up", () =>
    withWorkers(4, async ([first, second, third, fourth]) => {
      const order = [];
      const pass = (name) => (lock) => order.push(name) && lock.release();
      const leaving = new AbortController();
      const held = await first.lock("turn");
      const waits = [];
      for (const [name, worker] of Object.entries({ second, third, fourth })) {
        waits.push(worker.lock("turn", worker === third ? leaving.signal : forever()).then(pass(name)));
        await expect.poll(waiters).toBe(waits.length);
      }
      leaving.abort(new Error("Enough"));
      await expect(waits.splice(1, 1)[0]).rejects.toThrow("Enough");
      held.release();
      await Promise.all([...waits, first.lock("turn").then(pass("first"))]);
      expect(order).toEqual(["second", "fourth", "first"]);
      (await third.lock("turn")).release();
    }));
});

describe.concurrent("a bad network", () => {
  test("a commit whose answer is lost takes effect once, with the same verdicts and claims", async () => {
    const relay = await relayed();
    const worker = await join(newBot(), relay.url);
    const changes = [{ seen: 1, ...add("a", "marked"), ...put("k", 1, 1, 0) }, { seen: 1 }, put("k", 2, 2, 0)];
    const batch = { now: START, changes, capacity: FULL_CAPACITY };
    void relay.plan("lose the answer", "marked");
    await expect(worker.backend.sync(batch)).rejects.toThrow(/connection to PostgreSQL/);
    expect(await worker.read("k")).toEqual({ value: 1, version: 1 });
    expect(await worker.backend.sync(batch)).toMatchObject({
      verdicts: ["ok", "repeated", "conflict"],
      claimed: [{ body: "marked", tries: 1 }],
      counts: { backlog: 1 },
    });
  });

  test("a worker that falls silent loses its claims and locks, commits nothing stale, and works on", async ({
    expect,
  }) => {
    const [bot, relay] = [newBot(), await relayed()];
    const silent = await join(bot, relay.url);
    const [job] = (await silent.sync([add("a", "1")])).claimed;
    const { lost } = await silent.lock("poll");
    const other = await join(bot);
    relay.silence();
    await other.lock("poll");
    expect(await claimSome(other)).toMatchObject([{ id: job.id, tries: 2 }]);
    expect(lost.aborted).toBe(true);

    relay.reset();
    const batch = {
      now: START,
      changes: [{ ...finish(job), ...put("k", 1, 1) }, add("b", "2")],
      capacity: FULL_CAPACITY,
    };
    await expect
      .poll(() => silent.backend.sync(batch))
      .toMatchObject({ verdicts: ["lost", "ok"], claimed: [{ body: "2" }] });
    expect(await other.read("k")).toBeUndefined();
    expect(inspect(silent.seen.log, { depth: null })).not.toContain(PASSWORD);
  });

  test("a worker that stalls inside its transaction is cut off, and the others go on", async ({ expect }) => {
    const [bot, relay] = [newBot(), await relayed()];
    const [stalled, other] = [await join(bot, relay.url), await join(bot)];
    const struck = relay.plan("stall halfway", "marked");
    stalled.sync([put("k", "marked", 1)]).catch(() => {});
    await struck;
    const holders = `select from pg_locks where objid = (tg_ring.lock_id($1, 'write') & 4294967295)::oid and granted`;
    await expect.poll(() => sql(sharedUrl, holders, [bot])).toHaveLength(1);
    expect((await other.sync([put("k", "other", 2, 0)])).verdicts).toEqual(["ok"]);
    relay.reset();
  });
});

test("a restart of the database takes locks away, but neither claims nor tries", async () => {
  await Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp()));
  await withWorkers(2, async (workers) => {
    await workers[0].sync([add("a", "1"), add("b", "2")], NO_CAPACITY);
    const jobs = [];
    for (const worker of workers) jobs.push((await worker.sync([], { lanes: 1, urgent: 0 })).claimed[0]);
    const { lost } = await workers[0].lock("poll");
    const next = workers[1].lock("poll");
    await cluster.killAndRestart();
    await next;
    expect(lost.aborted).toBe(true);
    for (const [index, worker] of workers.entries()) {
      await expect.poll(() => inspect(worker.seen.log)).toContain("Connected to PostgreSQL again");
      expect(await worker.lane(jobs[index].lane, 1)).toMatchObject([{ tries: 1 }]);
      expect((await worker.sync([finish(jobs[index])])).verdicts).toEqual(["ok"]);
    }
  });
});
