// The part of the storage contract about waits, tasks, repeating timers and parked work.
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { FAILED_KINDS, LARGE_JOB, MOST_PARKED, NEVER, PARKED_KINDS } from "../../src/storage/backend.js";
import { add, drive, finish, START, times } from "./harness.js";

export function queueContract(name, makeFreshStorage) {
  let storage;
  let db;

  const bodiesOf = (jobs) => jobs.map(({ body }) => body);
  const step = ({ id }, rest) => ({ job: { id, set: {}, ...rest } });
  const task = (lane, body, rest = {}) => add(lane, body, { task: "t", conversation: "c", ...rest });
  const forTasks = (most, otherTasks = 0) => ({ lanes: 0, urgent: 0, tasks: new Map([["t", most]]), otherTasks });
  const claimTasks = async (...changes) => (await db.sync(changes, forTasks(99, 99))).claimed;
  const expectCounts = (counts) => expect.poll(async () => (await db.sync()).counts).toMatchObject(counts);

  async function reopen() {
    await db.backend.close();
    db = await drive(storage);
  }

  describe(`${name} keeps the queue's contract`, () => {
    beforeEach(async () => {
      storage = await makeFreshStorage();
      db = await drive(storage);
    });
    afterEach(() => db.backend.close());

    test("a value keeps its count of steps", async () => {
      await db.sync([{ writes: [{ key: "k", entry: { value: 1, version: 1, steps: 2 } }] }]);
      await reopen();
      expect(await db.backend.scan("k", "", 1)).toEqual([["k", { value: 1, version: 1, steps: 2 }]]);
      expect((await db.backend.read("k")).steps).toBe(2);
      await db.sync([{ writes: [{ key: "k", entry: { value: 1, version: 2 } }] }]);
      expect(await db.backend.read("k")).toEqual({ value: 1, version: 2 });
    });

    test("a job that waits holds no claim, and keeps its place and progress", async () => {
      const [long, short] = await db.claim(add("a", "a1"), add("b", "b1"), add("a", "a2"), add("b", "b2"));
      const { wakeInMs } = await db.sync([step(long, { waitMs: 600_000 })]);
      expect(wakeInMs).toBeGreaterThan(500_000);
      expect(await db.verdicts(finish(long), step(short, { set: { calls: "[]" }, waitMs: 20 }))).toEqual([
        "lost",
        "ok",
      ]);
      db.now += 3_600_000;
      await expect.poll(() => db.claim()).toEqual([{ ...short, calls: "[]", tries: 1 }]);
      await expectCounts({ backlog: 4 });
    });

    test("a next job goes behind the head and earlier next jobs", async () => {
      const next = (body) => add("a", body, { next: true });
      const [head] = await db.claim(add("a", "head"), add("a", "waits"));
      await db.sync([next("first"), next("second")]);
      await reopen();
      expect(await db.bodies("a")).toEqual(["head", "first", "second", "waits"]);
      let [job] = await db.claim();
      expect(job.id).toBe(head.id);
      for (let left = 2; left > 0; left--) [job] = await db.claim(finish(job));
      expect(bodiesOf(await db.claim({ ...finish(job), ...next("third") }))).toEqual(["third"]);
    });

    test("large jobs are claimed apart, and keep no small one waiting", async () => {
      const [grows] = await db.claim(add("g", "grows"));
      const large = "x".repeat(LARGE_JOB + 1);
      const claim = async (capacity, ...changes) => (await db.sync(changes, capacity)).claimed.map(({ lane }) => lane);
      await db.sync([step(grows, { set: { calls: large }, waitMs: 0 })]);
      expect(await claim({ lanes: 9, urgent: 9 }, add("l", large), add("s", "small"))).toEqual(["s"]);
      await reopen();
      expect(await claim({ lanes: 0, urgent: 0, large: 1 })).toHaveLength(1);
      expect(await claim({ lanes: 0, urgent: 0, large: 9 })).toHaveLength(1);
    });

    test("tasks are claimed by name, and are no part of the backlog", async () => {
      await db.sync([task("1", "1"), task("2", "2"), task("3", "gone", { task: "gone" }), add("a", "update")]);
      expect(bodiesOf(await db.claim())).toEqual(["update"]);
      expect((await db.sync([], forTasks(1))).claimed).toMatchObject([{ body: "1", task: "t", conversation: "c" }]);
      expect(bodiesOf((await db.sync([], forTasks(0, 9))).claimed)).toEqual(["gone"]);
      await expectCounts({ backlog: 1, tasks: 3, runningTasks: 2 });
      await reopen();
      await expectCounts({ backlog: 1, tasks: 3, runningTasks: 0 });
    });

    test("a task that moves to a lane of its own sends the next to the back of the queue", async () => {
      const [first] = (await db.sync([task("a", "a1"), task("a", "a2"), task("b", "b1")], forTasks(1))).claimed;
      const begin = step(first, { set: { lane: "own", attempts: 1, inFlight: true } });
      expect(bodiesOf(await claimTasks(begin))).toEqual(["b1", "a2"]);
      expect(await db.backend.begunTasks("c")).toEqual([{ ...first, lane: "own", attempts: 1, inFlight: true }]);
      expect(await db.verdicts(finish(first))).toEqual(["ok"]);
      expect([await db.bodies("own"), await db.bodies("a")]).toEqual([[], ["a2"]]);
    });

    test("a task waits until its time, through a restart", async () => {
      const [job] = await claimTasks(task("a", "1"), task("a", "2"));
      await db.sync([step(job, { until: START + 50 })]);
      await reopen();
      expect(await db.sync([], forTasks(9))).toMatchObject({ claimed: [], wakeAt: START + 50 });
      db.now += 50;
      expect(await claimTasks()).toEqual([job]);
    });

    test("a lane of tasks stays blocked until the job that blocks it is finished", async () => {
      const [job] = await claimTasks(task("q", "1"));
      await db.sync([{ ...finish(job), ...add("chat", "outcome", { blocks: "q" }) }]);
      expect(await claimTasks(task("q", "2"))).toEqual([]);
      await reopen();
      expect(await claimTasks()).toEqual([]);
      const [outcome] = await db.claim();
      expect(bodiesOf(await claimTasks(finish(outcome)))).toEqual(["2"]);
    });

    test("a cancel reaches running, waiting and queued tasks, and no others", async () => {
      const others = [task("o", "other", { conversation: "d" }), task("q", "other name", { task: "u" })];
      const [running, retrying] = await claimTasks(task("q", "running"), task("r", "retrying"), task("q", "queued"));
      await db.sync([step(retrying, { until: START + 99 }), task("s", "ready", { key: "k" }), ...others]);
      const cancel = (rest) => ({ cancel: [{ task: "t", conversation: "c", ...rest }] });
      const byKey = await db.sync([task("q", "just added", { key: "k" }), cancel({ key: "k" })], forTasks(0, 9));
      expect(bodiesOf(byKey.claimed).sort()).toEqual(["just added", "ready"]);
      await db.sync(byKey.claimed.map(finish));
      expect((await db.sync([cancel({ id: running.id })])).cancelled).toEqual([running.id]);
      await db.sync([step(running, { until: START + 99 }), cancel({})]);
      await reopen();
      const { claimed } = await db.sync([], forTasks(0, 9));
      expect(bodiesOf(claimed).sort()).toEqual(["queued", "retrying", "running"]);
      expect(claimed.map(({ cancelled }) => cancelled)).toEqual([true, true, true]);
      expect(await db.bodies("q")).toEqual(["running", "other name"]);
    });

    test("a repeating timer rests after firing, and resumes unless it was cancelled or replaced", async () => {
      const timer = (key, at) => ({ lane: "a", key, at, body: key, repeats: true });
      const keys = ["kept", "cancelled", "replaced"];
      expect((await db.sync([{ timers: keys.map((key) => timer(key, START)) }])).wakeAt).toBe(NEVER);
      await expectCounts({ backlog: 3, timers: 3 });
      await db.sync([{ timers: [{ lane: "a", cancel: "cancelled" }, timer("replaced", START + 99)] }]);
      await db.sync([{ timers: keys.map((resume) => ({ lane: "a", resume, at: START + 5 })) }]);
      db.now += 5;
      expect((await db.sync()).wakeAt).toBe(START + 99);
      expect(await db.bodies("a")).toEqual([...keys, "kept"]);
    });

    test("each kind of parked work keeps its newest and what is pinned, and counts what it drops", async () => {
      const park = (kind, body, pinned?) => ({ park: { kind, lane: "a", body, reason: "why", pinned } });
      const first = [park("calls", "refund", true), park("calls", "call"), park("task", "task")];
      await db.sync([...first, park("handler", "payment", true)]);
      expect((await db.sync(times(MOST_PARKED + 2, (n) => park("handler", `${n}`)))).dropped).toBe(2);
      const kept = times(MOST_PARKED, (n) => `${n + 2}`);
      expect(bodiesOf(await db.backend.parked(0, 5000, FAILED_KINDS))).toEqual(["task", "payment", ...kept]);
      expect(await db.backend.parked(0, 5, PARKED_KINDS)).toMatchObject([{ pinned: true }, { body: "call" }]);
      await expectCounts({ parked: 2, failed: MOST_PARKED + 2 });
    });
  });
}
