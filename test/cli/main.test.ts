import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { afterAll, describe, test } from "vitest";
import { parseEdn } from "../../src/storage/edn/index.js";
import { add, drive, finish, put, START, times } from "../storage/harness.js";
import { PASSWORD, sql, startCluster } from "../storage/postgres/cluster.js";
import { cli } from "./run.js";

const cluster = await startCluster();
const folder = await mkdtemp(join(tmpdir(), "tg-ring-cli-"));
afterAll(() => Promise.all([cluster.stop(), rm(folder, { recursive: true })]));

const STORE = { n: 1n, when: new Date(5), tags: new Set(["😀"]) };

/** A file in which bot 1 has some of everything, and bot 2 a little. */
async function filledFile(name: string) {
  const file = join(folder, name);
  const first = await drive(sqliteStorage(file), 1);
  const [job] = await first.claim({ seen: 1025, ...add("a", "first") }, add("a", "second"));
  await first.sync([
    { job: { id: job.id, set: { calls: "calls", sent: 1, inFlight: true } } },
    add("query", "hurry", { urgent: true }),
    put("store", STORE, 5),
    put("__proto__", 1, 6),
    { writes: [{ key: "expired", entry: { value: 1, version: 7, expiresAt: START + 1 } }] },
    ...times(1500, (n) => put(`session:${n}`, { n }, 10 + n)),
    { timers: [{ lane: "b", key: "k", at: START + 50, body: "timer" }] },
    { park: { kind: "update", lane: "c", body: "bad", reason: "why" } },
  ]);
  await first.backend.close();
  const second = await drive(sqliteStorage(file), 2);
  await second.sync([put("store", "second", 1)]);
  await second.backend.close();
  return file;
}

describe.concurrent("the command line", () => {
  test("copy moves everything, and export prints the same from either", async ({ expect }) => {
    const [file, url] = [await filledFile("whole.db"), await cluster.freshUrl()];
    const { code, out } = await cli(["copy", file], url);
    expect({ code, out }).toEqual({
      code: 0,
      out:
        "Copied bot 1. State keys: 1503, unfinished: 3, timers: 1, parked: 1.\n" +
        "Copied bot 2. State keys: 1, unfinished: 0, timers: 0, parked: 0.\n",
    });

    const fromFile = await cli(["export", file, "--bot", "1"]);
    expect(await cli(["export", url, "--bot", "1"])).toEqual(fromFile);
    const state = parseEdn(fromFile.out);
    expect(state).toMatchObject({ store: STORE, "session:1499": { n: 1499 } });
    expect(Object.keys(state)).toHaveLength(1502);
    expect((await cli(["export", "--bot=2", "--key=store"], url)).out).toBe('"second"\n');
    expect(await cli(["export", url])).toMatchObject({ code: 1, err: expect.stringContaining("one of these: 1, 2") });

    const db = await drive(postgresStorage(url), 1);
    expect(await db.sync([{ seen: 1025 }, { seen: 1026 }])).toMatchObject({
      verdicts: ["repeated", "ok"],
      wakeAt: START + 50,
      counts: { backlog: 3, timers: 1, parked: 1 },
    });
    expect(await db.backend.read("store")).toEqual({ value: STORE, version: 5 });
    expect(await db.backend.parked(0, 9)).toMatchObject([{ kind: "update", body: "bad", reason: "why", at: START }]);
    const claimed = await db.claim();
    expect(claimed).toMatchObject([{ body: "hurry" }, { body: "first", calls: "calls", sent: 1, inFlight: true }]);
    db.now += 50;
    expect(await db.claim(...claimed.map(finish))).toMatchObject([{ body: "second" }, { body: "timer" }]);
    await db.backend.close();
  });

  test("copy refuses a running bot, existing data and a file in use, and then writes nothing", async ({ expect }) => {
    const [file, url] = [await filledFile("refused.db"), await cluster.freshUrl()];
    const refusal = (words) => ({ code: 1, out: "", err: expect.stringMatching(words) });
    const running = await drive(postgresStorage(url), 2);
    expect(await cli(["copy", file, url])).toEqual(refusal("Bot 2 is running"));
    await running.sync([put("mine", 1, 1)]);
    await running.backend.close();
    expect(await cli(["copy", file, url])).toEqual(refusal("Bot 2 already has data"));
    const inUse = await drive(sqliteStorage(file), 1);
    expect(await cli(["copy", file, url, "--bot", "1"])).toEqual(refusal("another server is using it"));
    await inUse.backend.close();
    await sql(url, "alter table tg_ring.seen add constraint full_disk check (false)");
    expect(await cli(["copy", file, url, "--bot", "1"])).toEqual(refusal("full_disk"));
    expect(await sql(url, "select key from tg_ring.state")).toEqual([{ key: "mine" }]);
  });

  test("a source that is missing or empty is an error, and is not created", async ({ expect }) => {
    const [file, url] = [join(folder, "missing.db"), await cluster.freshUrl()];
    expect(await cli(["export", file])).toMatchObject({ code: 1, err: expect.stringContaining("missing.db") });
    expect(existsSync(file)).toBe(false);
    expect(await cli(["export", url])).toMatchObject({ code: 1, err: expect.stringContaining("no bot's data") });
  });

  test("help lists the commands", async ({ expect }) => {
    expect(await cli(["--help"])).toMatchObject({ code: 0, out: expect.stringMatching(/copy.*export.*play/s) });
  });

  const url = cluster.urlOf("postgres");
  test.for([
    ["no command", [url], "must be a command"],
    ["swapped arguments", ["copy", url, "bot.db"], "needs a SQLite file, and then"],
    ["too many arguments", ["export", "bot.db", url], "at most 1"],
    ["an unknown option", ["export", `--url=${url}`], "takes --bot and --key"],
    ["a bad id", ["parked", url, "--retry", "some"], 'the id of parked work, or "all"'],
    ["two orders", ["parked", url, "--retry", "1", "--drop", "2"], "not both"],
    ["a bad port", ["play", "bot.ts", "--port", "high"], "--port must be a whole number"],
  ] as const)("%s is wrong usage, reported without the password", async ([, args, words], { expect }) => {
    const { code, err } = await cli([...args]);
    expect({ code, err }).toEqual({ code: 2, err: expect.stringContaining(words) });
    expect(err).not.toContain(PASSWORD);
  });
});
