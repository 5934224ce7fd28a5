import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { sqliteStorage } from "tg-ring/sqlite";
import { describe, expect, onTestFinished, test } from "vitest";
import { DamagedError, FAILED_KINDS, SEEN_FOR_MS } from "../../src/storage/backend.js";
import { hasId } from "../../src/storage/seen.js";
import { sqliteBackend } from "../../src/storage/sqlite/backend.js";
import { loadDriver } from "../../src/storage/sqlite/drivers.js";
import { openDump } from "../../src/storage/sqlite/dump.js";
import { openToWrite } from "../../src/storage/sqlite/file.js";
import { useTempPaths } from "./folder.js";
import { add, drive, FULL_CAPACITY, finish, hooks, NO_CAPACITY, put, START, times } from "./harness.js";

const tempPath = useTempPaths();
const driver = await loadDriver();
const { bun, deno } = process.versions;
const RUN_TYPESCRIPT = deno ? ["run", "-A", "--sloppy-imports"] : bun ? [] : ["--import", "tsx"];
const hasLibsql = !bun && !process.getBuiltinModule?.("node:sqlite");

async function open(path, botId?) {
  const db = await drive(sqliteStorage(path), botId);
  onTestFinished(db.backend.close);
  return db;
}

async function store(path, ...changes) {
  const db = await open(path);
  await db.sync(changes);
  await db.backend.close();
}

function runSql(path, sql) {
  const db = driver(path);
  db.exec(sql);
  db.close();
}

async function startChild(role, path) {
  const script = fileURLToPath(new URL("sqlite-child.ts", import.meta.url));
  const child = spawn(process.execPath, [...RUN_TYPESCRIPT, script, role, path], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const kill = () => (child.kill("SIGKILL") ? exited : undefined);
  onTestFinished(kill);
  for await (const line of createInterface(child.stdout)) return { said: JSON.parse(line), kill };
  throw new Error("The child ended without a word.");
}

describe("opening", () => {
  test.each([undefined, "", ":memory:", "libsql://localhost/db", "file:bot.db"])("%j is not a path", (path) => {
    expect(() => sqliteStorage(path)).toThrow("takes the path of a file");
  });

  test("missing folders are made, and closing leaves everything in the one file", async () => {
    const path = tempPath("it's/a ?#%20 folder/bot.db");
    await store(path, put("k", 1, 1));
    expect(readdirSync(dirname(path)).sort()).toEqual(["bot.db", "bot.db-lock"]);
    expect(await (await open(path)).value("k")).toBe(1);
  });

  test("commits go to a write-ahead log and are synced", () => {
    const db = openToWrite(driver, tempPath());
    onTestFinished(db.close);
    const settings = ["journal_mode", "synchronous", "user_version"].flatMap((name) => db.all(`PRAGMA file.${name}`));
    expect(settings).toEqual([{ journal_mode: "wal" }, { synchronous: 2 }, { user_version: 2 }]);
  });

  const spoil = (edit) => async (path) => {
    await store(path, ...times(500, (n) => put(`k${n}`, "x".repeat(200), n + 1)));
    edit(path, readFileSync(path));
  };
  test.each([
    ["a text file", (path) => writeFileSync(path, "{:n 1}\n".repeat(200)), "not a tg-ring storage"],
    ["a lone newline", (path) => writeFileSync(path, "\n"), "not a tg-ring storage"],
    ["another program's database", (path) => runSql(path, "CREATE TABLE file.state (x)"), "not a tg-ring storage"],
    ["a newer schema", spoil((path) => runSql(path, "PRAGMA file.user_version = 3")), /version 3.*Upgrade tg-ring/],
    ["a file cut short", spoil((path, bytes) => writeFileSync(path, bytes.subarray(0, 70_000))), "damaged"],
    ["a damaged page", spoil((path, bytes) => writeFileSync(path, bytes.fill(7, 81_920, 86_016))), "damaged"],
  ])("%s is refused untouched", async (_name, make, reason) => {
    const path = tempPath();
    await make(path);
    const [bytes, files] = [readFileSync(path), readdirSync(dirname(path))];
    await expect(open(path)).rejects.toThrow(reason);
    await expect(open(path)).rejects.toThrow(path);
    expect([readFileSync(path).equals(bytes), readdirSync(dirname(path))]).toEqual([true, files]);
  });

  test("a folder is refused with a remedy", async () => {
    const path = tempPath();
    mkdirSync(path);
    await expect(open(path)).rejects.toThrow("Check that it names a file");
  });
});

describe("one server at a time", () => {
  test("a second process is refused, a killed one is not in the way, and its tries are counted", async () => {
    const path = tempPath();
    await store(path, add("a", "1"), add("a", "2"));
    const child = await startChild("hold", path);
    expect(child.said).toMatchObject([{ body: "1", tries: 1 }]);
    await expect(open(path)).rejects.toThrow("another server is using it");
    await expect(open(path, 2)).rejects.toThrow("another server is using it");
    await child.kill();
    expect(await (await open(path)).claim()).toMatchObject([{ body: "1", tries: 2 }]);
  });

  test("a second opening in this process is refused by any name, and leaves the lock in place", async () => {
    const [path, link] = [tempPath(), tempPath()];
    const storage = sqliteStorage(path);
    const db = await drive(storage);
    symlinkSync(path, link);
    await expect(drive(storage)).rejects.toThrow("another server is using it");
    await expect(open(link)).rejects.toThrow("another server is using it");
    await expect(openDump(path, { exclusive: true })).rejects.toThrow("another server is using it");
    expect((await startChild("hold", path)).said).toContain("another server is using it");
    await db.backend.close();
    await expect(db.sync()).rejects.toThrow("closed");
    expect((await startChild("hold", path)).said).toEqual([]);
  });

  test("another process can back the file up while it is in use", async () => {
    const [path, backup] = [tempPath(), tempPath()];
    await store(path, put("k", "kept", 1), add("a", "1"));
    await startChild("hold", path);
    runSql(path, `VACUUM ${hasLibsql ? "file" : ""} INTO '${backup}'`);
    const restored = await open(backup);
    expect([await restored.value("k"), await restored.claim()]).toMatchObject(["kept", [{ tries: 2 }]]);
  });
});

describe("faults", () => {
  const canLimitFiles = spawnSync("prlimit", ["--version"]).status === 0;

  test.runIf(canLimitFiles)("a commit that the disk refuses changes nothing, and works later", async () => {
    const path = tempPath();
    const { said } = await startChild("fill", path);
    expect(said.errors).toEqual(times(2, () => expect.stringContaining("disk I/O error")));
    expect(said.during).toEqual(said.before);
    expect(said).toMatchObject({ verdicts: ["ok", "ok", "ok"], counts: { backlog: 2, timers: 1, parked: 1 } });
    expect(Object.fromEntries(said.claimed)).toEqual({ a: 1, b: 1 });
    expect(await (await open(path)).value("k")).toBe("new");
  });

  test("so does one that finds the database full", async () => {
    const db = openToWrite(driver, tempPath());
    const backend = sqliteBackend({ db, bot: 1, nextId: () => 1, leave: db.close }, hooks);
    onTestFinished(backend.close);
    const changes = [{ seen: 1, ...put("k", 1, 1, 0) }, add("a", "x".repeat(100_000))];
    const sync = () => backend.sync({ now: START, changes, capacity: FULL_CAPACITY });
    db.exec("PRAGMA file.max_page_count = 1");
    await expect(sync()).rejects.toThrow("full");
    expect([await backend.read("k"), await backend.lane("a", 1)]).toEqual([undefined, []]);
    db.exec("PRAGMA file.max_page_count = 1000");
    expect(await sync()).toMatchObject({ verdicts: ["ok", "ok"], claimed: [{ tries: 1 }], counts: { backlog: 1 } });
  });

  test.each([
    [`'{"$":["future",1]}'`, "Upgrade"],
    [`'{"cut":'`, "restore a backup"],
    ["x'00ff'", "restore a backup"],
    ["CAST(x'22ff22' AS TEXT)", "restore a backup"],
  ])("the unreadable value %s fails its own read only", async (value, remedy) => {
    const path = tempPath();
    await store(path, put("bad", 1, 1), put("good", 2, 2));
    runSql(path, `UPDATE state SET value = ${value} WHERE key = 'bad'`);
    const db = await open(path);
    const reads = await Promise.allSettled([db.value("bad"), db.backend.scan("", "", 9), db.value("good")]);
    const refused = { reason: expect.any(DamagedError) };
    expect(reads).toMatchObject([refused, refused, { value: 2 }]);
    expect(reads[0].reason.message).toMatch(new RegExp(`key "bad".*${remedy}`));
    expect(await db.verdicts(put("bad", 3, 3))).toEqual(["ok"]);
  });

  test("another program's write holds commits up only while it lasts", async () => {
    const path = tempPath();
    const db = await open(path);
    const other = driver(path);
    onTestFinished(() => other.close());
    const [job] = await db.claim({ seen: 1, ...add("a", "1"), ...put("k", 1, 1) });
    const change = { seen: 2, ...finish(job), ...put("k", 2, 2, 1) };
    other.exec("BEGIN IMMEDIATE; CREATE TABLE file.notes (text)");
    await expect(db.sync([change])).rejects.toThrow("database is locked");
    expect(await db.value("k")).toBe(1);
    other.exec("COMMIT");
    expect(await db.verdicts(put("other", 1, 1), change)).toEqual(["ok", "ok"]);
  });
});

describe("size", () => {
  test("the file does not grow with traffic", async () => {
    const path = tempPath();
    let [id, now] = [0, START];
    async function sizeAfter(rounds) {
      const db = await open(path);
      for (let round = 0; round < rounds; round++) {
        db.now = now += SEEN_FOR_MS / 4;
        const jobs = await db.claim(...times(200, () => ({ seen: ++id * 100, ...add(`${id}`, "x".repeat(300)) })));
        const entry = { value: "x".repeat(100), version: 1, expiresAt: now + 1 };
        await db.sync(jobs.map((job) => ({ ...finish(job), writes: [{ key: job.lane, entry }] })));
      }
      await db.backend.close();
      return statSync(path).size;
    }
    const early = await sizeAfter(10);
    expect(await sizeAfter(60)).toBeLessThan(early * 1.2);
  });

  test("a sync with nothing to do writes nothing", async () => {
    const path = tempPath();
    const db = await open(path);
    await db.claim({ seen: 1, ...add("a", "1") });
    const { size } = statSync(`${path}-wal`);
    db.now += 3_600_000;
    await db.claim({ seen: 1 }, put("k", 1, 1, 5));
    expect(statSync(`${path}-wal`).size).toBe(size);
  });

  // Only libsql is built with the table that counts steps.
  test.runIf(hasLibsql)("no statement of a sync scans or sorts a backlog", async () => {
    const db = openToWrite(driver, tempPath());
    let id = 0;
    const backend = sqliteBackend({ db, bot: 1, nextId: () => ++id, leave: db.close }, hooks);
    onTestFinished(backend.close);
    const sync = (changes, capacity = NO_CAPACITY) => backend.sync({ now: START + id * 60_000, changes, capacity });
    const timers = (n) => [{ lane: `${n}`, key: "k", at: 8e15, body: "" }];
    await sync(times(5000, (n) => ({ ...put(`${n}`, n, 1), ...add(n % 2 ? `${n}` : "0", ""), timers: timers(n) })));
    const steps = () => db.get("SELECT sum(nstep) AS n FROM sqlite_stmt").n;
    const before = steps();
    const due = [...timers(1), { lane: "3", moveTo: "5" }, { lane: "7", at: 0, body: "" }];
    const { claimed } = await sync([{ seen: 1, timers: due, ...add("0", "") }], { lanes: 2, urgent: 2 });
    const progress = { job: { id: claimed[1].id, set: { calls: "[]" } }, ...put("9", 1, 2, 1) };
    await sync([{ ...finish(claimed[0]), absorb: [3], timers: [{ lane: claimed[0].lane, cancel: "k" }] }, progress], {
      lanes: 2,
      urgent: 2,
    });
    await Promise.all([backend.read("9"), backend.scan("1", "15", 2), backend.lane("0", 2)]);
    expect(steps() - before).toBeLessThan(2500);
  });

  test.runIf(hasLibsql)("nor one of tasks, waits or parked work", async () => {
    const db = openToWrite(driver, tempPath());
    let id = 0;
    const backend = sqliteBackend({ db, bot: 1, nextId: () => ++id, leave: db.close }, hooks);
    onTestFinished(backend.close);
    const sync = (changes, most = 2) => {
      const capacity = { lanes: most, urgent: 0, tasks: new Map([["t", most]]), otherTasks: 2 };
      return backend.sync({ now: START, changes, capacity });
    };
    const task = (lane, key) => add(lane, "", { task: "t", conversation: "c", key });
    const park = (kind, pinned?) => ({ park: { kind, pinned, lane: "a", body: "", reason: "" } });
    const wait = ({ id, task }) => ({ job: { id, set: {}, ...(task ? { until: 8e15 } : { waitMs: 1e9 }) } });
    const many = (make) => times(3000, make);
    const waiting = await sync([...many((n) => task(`w${n}`, "w")), ...many((n) => add(`p${n}`, ""))], 3000);
    const queued = [
      ...many(() => add("a", "")),
      ...many((n) => task("q", `q${n}`)),
      ...many((n) => task(`r${n}`, "r")),
    ];
    const parked = many((n) => park("calls", n < 1500 || undefined));
    const { claimed } = await sync([...waiting.claimed.map(wait), ...queued, ...parked], 1);
    const steps = () => db.get("SELECT sum(nstep) AS n FROM sqlite_stmt").n;
    const before = steps();
    const cancel = [{ key: "q2000" }, { id: 5 }].map((which) => ({ task: "t", conversation: "c", ...which }));
    const [head, running] = claimed;
    await sync([
      { ...finish(running), ...add("a", "", { next: true, blocks: "q" }), cancel, ...park("calls") },
      { job: { id: head.id, set: {}, waitMs: 0 }, timers: [{ lane: "a", cancel: "k" }] },
    ]);
    await Promise.all([backend.begunTasks("c"), backend.parked(0, 2), backend.parked(0, 2, FAILED_KINDS)]);
    expect(steps() - before).toBeLessThan(4000);
  });
});

test("a dump gives all of one moment, page after page, beside a running server", async () => {
  const path = tempPath();
  await expect(openDump(path)).rejects.toThrow("no such file");
  const other = await open(path, 7);
  await other.sync([add("a", "theirs")]);
  await other.backend.close();
  const db = await open(path);
  const timer = (n) => ({ lane: "a", key: n % 2 ? `${n}` : undefined, at: 8e15 - n, body: `${n}` });
  const park = { kind: "update", lane: "a", body: "", reason: "why" };
  const change = (n) => ({
    seen: n * 1024,
    ...put(`${n}`, BigInt(n), 1),
    ...add("a", `${n}`),
    timers: [timer(n)],
    park,
  });
  await db.claim(...times(200, change));
  const stored = await Promise.all([
    db.backend.scan("", "", 999),
    db.backend.lane("a", 999),
    db.backend.parked(0, 999),
  ]);

  const dump = await openDump(path);
  onTestFinished(dump.close);
  await db.sync([change(500)]);
  expect(dump.bots).toEqual([1, 7]);
  expect([[...dump.state(1)], [...dump.jobs(1)], [...dump.parked(1)]]).toEqual(stored);
  expect([...dump.timers(1)]).toEqual(times(200, timer));
  const seen = [...dump.seen(1)].map(({ block, at, bits }) => [block, at, hasId(bits, 0), hasId(bits, 1)]);
  expect(seen).toEqual(times(200, (n) => [n, START, true, false]));
  expect([...dump.jobs(7)]).toMatchObject([{ body: "theirs" }]);
});
