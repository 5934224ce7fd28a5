// Tasks and waits among several workers, what a sync costs, and changes that cannot be stored.
import pg from "pg";
import { describe, expect, test } from "vitest";
import { DamagedError } from "../../../src/storage/backend.js";
import { add, FULL_CAPACITY, finish, NO_CAPACITY, put, START, times } from "../harness.js";
import { sql } from "./cluster.js";
import { claimSome, startPeers } from "./peers.js";

const { cluster, sharedUrl, newBot, join, withWorkers, relayed } = await startPeers();
const task = (lane, rest = {}) => ({ lane, body: lane, task: "t", conversation: "c", ...rest });
const forTasks = (most) => ({ ...FULL_CAPACITY, tasks: new Map([["t", most]]), otherTasks: 9 });
const step = ({ id }, rest) => ({ job: { id, set: {}, ...rest } });

/** Resolves once `act` has had the worker woken. */
async function expectWaking(worker, act) {
  const before = worker.seen.wakes;
  await act();
  await expect.poll(() => worker.seen.wakes).toBeGreaterThan(before);
}

describe("among workers", () => {
  test("tasks are split evenly, and a cancel is told to the worker that holds one", () =>
    withWorkers(2, async ([first, second]) => {
      expect((await first.sync([{ add: times(10, (n) => task(`${n}`)) }], forTasks(99))).claimed).toHaveLength(5);
      const [{ id }] = (await second.sync([], forTasks(99))).claimed;
      await expectWaking(second, async () => {
        expect((await first.sync([{ cancel: [{ task: "t", conversation: "c", id }] }])).cancelled).toBeUndefined();
      });
      expect(await second.sync()).toMatchObject({ cancelled: [id], counts: { tasks: 10, runningTasks: 10 } });
    }));

  test("the others learn when a wait ends, and take the job then", () =>
    withWorkers(2, async ([first, second]) => {
      const [job, retried] = (await first.sync([{ add: [{ lane: "a", body: "a" }, task("b")] }], forTasks(1))).claimed;
      await expectWaking(second, () => first.sync([step(retried, { until: START + 9 })]));
      expect(await second.sync([], forTasks(1))).toMatchObject({ claimed: [], wakeAt: START + 9 });
      expect((await second.sync([], forTasks(1), START + 9)).claimed).toEqual([retried]);
      await expectWaking(second, () => first.sync([step(job, { waitMs: 300 })], NO_CAPACITY));
      expect(await claimSome(second)).toEqual([job]);
    }));

  test("each task ends once, while all claim, retry and cancel at the same time", () =>
    withWorkers(3, async (workers) => {
      const ended = [];
      const work = async (worker, name) => {
        for (let round = 0, held = []; round < 30 || held.length > 0 || ended.length < 450; round++) {
          const adds = round < 30 ? times(5, (n) => task(`${n}`, { body: `${name} ${round} ${n}` })) : [];
          const isDone = (job) => job.cancelled || job.attempts > 0;
          const steps = held.map((job) =>
            isDone(job) ? finish(job) : step(job, { set: { attempts: 1 }, until: START }),
          );
          const cancel = round % 7 === name ? [{ task: "t", conversation: "c" }] : [];
          const { verdicts, claimed } = await worker.sync([...steps, { add: adds, cancel }], forTasks(3));
          expect(verdicts.filter((verdict) => verdict !== "ok")).toEqual([]);
          ended.push(...held.filter(isDone).map(({ body }) => body));
          held = claimed;
        }
      };
      await Promise.all(workers.map(work));
      expect([ended.length, new Set(ended).size]).toEqual([450, 450]);
      expect((await workers[0].sync()).counts).toMatchObject({ tasks: 0, runningTasks: 0, backlog: 0 });
    }));
});

describe("limits", () => {
  test("a change that is too large is refused alone, with the limit and a remedy", () =>
    withWorkers(1, async ([worker]) => {
      const upload = { lane: "a", body: "x".repeat(56_000_000) };
      const timers = new Array(2_000_001).fill({ lane: "a", at: START, body: "" });
      const longKey = times(999, (n) => (Math.sin(n) * 1e9).toString(36)).join("");
      const changes = [put("k", 1, 1), { add: times(5, () => upload) }, { timers }, put(longKey, 1, 2), add("a", "1")];
      const tooLarge = (words) =>
        expect.objectContaining({ name: "RangeError", message: expect.stringMatching(words) });
      expect(await worker.sync(changes)).toMatchObject({
        verdicts: [
          "ok",
          tooLarge(/268,435,455 bytes.*Spread the work/),
          tooLarge(/2,000,000 keys, timers and jobs.*Spread the work/),
          tooLarge(/maximum.*keep keys short/),
          "ok",
        ],
        claimed: [{ body: "1" }],
      });
    }));

  test("any lasting error fails only its own change, also when an answer is lost meanwhile", async () => {
    await sql(sharedUrl, "alter table tg_ring.state add constraint no_swearing check (key <> 'darn')");
    const relay = await relayed();
    const worker = await join(newBot(), relay.url);
    const changes = [put("darn", 1, 1), { seen: 1 }, add("nul \0", "1"), add("a", "2"), add("a", "3")];
    const batch = { now: START, changes, capacity: FULL_CAPACITY };
    void relay.plan("lose the answer", '[{"seen"');
    await expect(worker.backend.sync(batch)).rejects.toThrow(/connection to PostgreSQL/);
    expect(await worker.backend.sync(batch)).toMatchObject({
      verdicts: [{ message: expect.stringContaining("no_swearing") }, "ok", expect.any(Error), "ok", "ok"],
      claimed: [{ body: "2" }],
      counts: { backlog: 2 },
    });
  });

  test("a value that cannot be decoded fails only its own read", () =>
    withWorkers(1, async ([worker]) => {
      await worker.sync([put("good", 1, 1), put("bad", 2, 2)]);
      await sql(sharedUrl, "update tg_ring.state set value = '{' where bot = $1 and key = 'bad'", [worker.bot]);
      const [bad, good] = await Promise.allSettled([worker.read("bad"), worker.read("good")]);
      expect([bad, good]).toMatchObject([{ reason: expect.any(DamagedError) }, { value: { value: 1 } }]);
      await expect(worker.scan("", "", 9)).rejects.toThrow(/key "bad".*Repair or delete/);
    }));

  test("one answer holds a bounded amount of jobs, and the worker is woken for the rest", () =>
    withWorkers(1, async ([worker]) => {
      await worker.sync([{ add: times(3, (n) => task(`${n}`, { body: "x".repeat(8_000_000) })) }]);
      await expectWaking(worker, async () => expect((await worker.sync([], forTasks(9))).claimed.length).toBe(2));
      expect((await worker.sync([], forTasks(9))).claimed.length).toBe(1);
    }));
});

// The planner's choices depend on what it last saw of the tables.
describe.each(["never analyzed", "analyzed when empty", "analyzed with one row", "analyzed when full"])(
  "with tables %s",
  (statistics) => {
    const MANY = 2_000;

    /** A worker that counts the rows and index entries which its statements read. */
    async function countingWorker(url) {
      const READ = `
      select sum(pg_stat_get_xact_tuples_returned(oid))::integer as rows from pg_class
      where relnamespace = 'tg_ring'::regnamespace`;
      let rows = 0;
      class Counting extends pg.Client {
        async query(query) {
          if (!query.values || !/tg_ring\.(sync|jobs)/.test(query.text)) return super.query(query);
          await super.query("begin");
          rows -= (await super.query(READ)).rows[0].rows;
          const result = await super.query(query);
          rows += (await super.query(READ)).rows[0].rows;
          await super.query("commit");
          return result;
        }
      }
      const worker = await join(1, new pg.Pool({ connectionString: url, Client: Counting }));
      async function rowsFor(act) {
        rows = 0;
        await act();
        return rows;
      }
      return { ...worker, rowsFor };
    }

    test("a sync reads next to nothing of the work that waits", async () => {
      const url = await cluster.freshUrl();
      const worker = await countingWorker(url);
      await sql(url, "alter table tg_ring.jobs set (autovacuum_enabled = off)");
      const one = { add: [{ lane: "one", body: "" }], timers: [{ lane: "one", at: START + 1e9, body: "" }] };
      if (statistics === "analyzed with one row") await worker.sync([one], NO_CAPACITY);
      if (/empty|one row/.test(statistics)) await sql(url, "vacuum analyze");
      const all = forTasks(2 * MANY);
      const timers = times(MANY, (n) => ({ lane: "long", key: `${n}`, at: START + 1e9, body: "", repeats: true }));
      const waiters = times(MANY, (n) => [
        { lane: `paused ${n}`, body: "" },
        task(`retrying ${n}`, { conversation: "d" }),
      ]);
      const { claimed } = await worker.sync([{ add: waiters.flat() }], all);
      const waits = claimed.map((job) => step(job, job.task ? { until: START + 1e9 } : { waitMs: 1e9 }));
      const long = times(MANY, (n) => [{ lane: "long", body: "", key: `${n}` }, task("queue", { key: `${n}` })]).flat();
      const filling = [...waits, { add: long, timers }, { add: times(MANY, (n) => task(`ready ${n}`)) }];
      expect(await worker.rowsFor(() => worker.sync(filling, NO_CAPACITY))).toBeLessThan(40 * MANY);
      await sql(url, statistics === "analyzed when full" ? "vacuum analyze" : "select");
      const other = await join(1, url);

      let held = [];
      async function round(n) {
        const ofHead = { timers: [timers[n + 99], { lane: "long", resume: "1", at: START + 1e9 }], absorb: [0] };
        const steps = held.map((job) => (job.task ? step(job, { until: START + 1e9 }) : { ...finish(job), ...ofHead }));
        const cancel = [{ key: `${n + 99}` }, { id: 0 }].map((which) => ({ task: "t", conversation: "c", ...which }));
        const changes = [...steps, { cancel, add: [{ lane: "long", body: "", next: true }] }, put("k", n, n + 1)];
        held = (await worker.sync(changes, { ...forTasks(1), otherTasks: 0 })).claimed;
        await Promise.all([worker.lane("long", 10), worker.begunTasks("c")]);
      }
      // The first passes the index entries that the filling left dead.
      for (let n = 0; n < 3; n++) await round(n);
      for (let n = 3; n < 6; n++) expect(await worker.rowsFor(() => round(n))).toBeLessThan(MANY / 8);
      await Promise.all([worker.close(), other.close()]);
    });
  },
);
