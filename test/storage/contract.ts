// What every backend must do, as src/storage/backend.ts describes it.
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { MOST_PARKED, SEEN_FOR_MS, type Storage } from "../../src/storage/backend.js";
import { seal } from "../../src/values.js";
import { add, type Driver, drive, finish, NO_CAPACITY, put, START, times } from "./harness.js";
import { checkAgainstMemory } from "./model.js";

const AWKWARD = `'"\\ % _ \n ; -- é \u2028 😀 \\u0000`;

/** `makeFreshStorage` gives an empty storage, which can be opened for several bots, and again after a close. */
export function storageContract(name: string, makeFreshStorage: () => Promise<Storage>, { modelRuns = 30 } = {}) {
  let storage: Storage;
  let db: Driver;

  const bodiesOf = (jobs) => jobs.map(({ body }) => body);
  const timer = (lane, afterMs, body, key?) => ({ timers: [{ lane, key, at: START + afterMs, body }] });
  const park = (kind, body) => ({ park: { kind, lane: "a", body, reason: "why" } });
  const expectCounts = (counts) => expect.poll(async () => (await db.sync()).counts).toEqual(counts);

  async function reopen() {
    await db.backend.close();
    db = await drive(storage);
  }

  describe(`${name} keeps the storage contract`, () => {
    beforeEach(async () => {
      storage = await makeFreshStorage();
      db = await drive(storage);
    });
    afterEach(() => db.backend.close());

    test("it starts empty", async () => {
      expect(await db.sync()).toEqual({
        verdicts: [],
        claimed: [],
        counts: { backlog: 0, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 },
      });
      expect(await db.backend.read("k")).toBeUndefined();
      expect(await db.backend.scan("", "", 10)).toEqual([]);
      expect(await db.backend.lane("a", 10)).toEqual([]);
      expect(await db.backend.parked(0, 10)).toEqual([]);
    });

    test("every kind of value and key reads back equal", async () => {
      const rich = { at: new Date(5), tags: new Set([1n]), map: new Map([[{ $: 1 }, -0]]), nan: NaN, big: 1e300 };
      const values = [null, 0, false, "", "nul \0 lone \ud800", AWKWARD, rich, JSON.parse('{"__proto__":1}')];
      const entries = values.map((value, index) => ({ value: seal(value, "value"), version: 2 ** 53 - 1 - index }));
      await db.sync([{ writes: entries.map((entry, index) => ({ key: AWKWARD + index, entry })) }]);
      await reopen();
      for (const [index, entry] of entries.entries()) expect(await db.backend.read(AWKWARD + index)).toEqual(entry);
      expect(Object.isFrozen(await db.value(`${AWKWARD}6`))).toBe(true);
    });

    test("a write expects the version left by the batch's earlier changes", async () => {
      const changes = [put("k", "a", 5, 0), put("k", "b", 6, 0), put("k", "c", 7, 5), put("k", "d", 8, 5)];
      expect(await db.verdicts(...changes)).toEqual(["ok", "conflict", "ok", "conflict"]);
      expect(await db.backend.read("k", { value: "a", version: 5 })).toEqual({ value: "c", version: 7 });
      expect(await db.verdicts({ writes: [{ key: "k", expect: 7 }] }, put("k", "e", 9, 7))).toEqual(["ok", "conflict"]);
      expect(await db.backend.read("k")).toBeUndefined();
      expect(await db.verdicts(put("k", "f", 10, 0), put("k", "g", 11))).toEqual(["ok", "ok"]);
      expect(await db.value("k")).toBe("g");
    });

    test("a refused change leaves no trace", async () => {
      const [job] = await db.claim(add("a", "1"));
      const writes = [...put("fine", 1, 1, 0).writes, ...put("stale", 1, 2, 9).writes];
      const all = { seen: 1, ...finish(job), ...timer("a", 5, "t"), ...park("update", "p"), ...add("b", "2") };
      expect(await db.verdicts({ ...all, writes })).toEqual(["conflict"]);
      expect(await db.verdicts({ ...all, ...put("fine", 1, 1), unpark: 12345 })).toEqual(["conflict"]);
      expect(await db.value("fine")).toBeUndefined();
      await expectCounts({ backlog: 1, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 });
      expect(await db.verdicts(all)).toEqual(["ok"]);
      await expectCounts({ backlog: 1, timers: 1, parked: 1, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("scan pages through a literal prefix, in the order of UTF-8 bytes", async () => {
      const keys = ["s%", "s%B", "s%a", "s%é", "s%\uffff", "s%😀", "s%\u{10ffff}z"];
      await db.sync([...keys.toReversed(), "s", "s&", "sx", "S%a"].map((key, index) => put(key, key, index + 1)));
      const scan = async (after, limit) => (await db.backend.scan("s%", after, limit)).map(([key]) => key);
      expect(await scan("", 100)).toEqual(keys);
      expect(await scan("", 2)).toEqual(keys.slice(0, 2));
      expect(await scan("s%", 2)).toEqual(keys.slice(1, 3));
      expect(await scan("s%é", 100)).toEqual(keys.slice(4));
      expect(await scan("t", 100)).toEqual([]);
    });

    test("expired state is pruned in the end, and no other", async () => {
      const expiring = (key, expiresAt) => ({ writes: [{ key, entry: { value: 1, version: 1, expiresAt } }] });
      await db.sync([expiring("soon", START + 10), expiring("late", 8e15), expiring("saved", START + 10)]);
      await db.sync([put("saved", 2, 2)]);
      expect(await db.backend.read("soon")).toEqual({ value: 1, version: 1, expiresAt: START + 10 });
      const anHourLater = async () => {
        db.now += 3_600_000;
        await db.sync();
        return (await db.backend.scan("", "", 10)).map(([key]) => key);
      };
      await expect.poll(anHourLater).toEqual(["late", "saved"]);
    });

    test("an update id counts once, in any order, until it is forgotten", async () => {
      const arrive = (...ids) => db.verdicts(...ids.map((seen) => ({ seen, ...add("a", `${seen}`) })));
      expect(await arrive(2000, 0, 2000, 2 ** 40)).toEqual(["ok", "ok", "repeated", "ok"]);
      await reopen();
      db.now = START + SEEN_FOR_MS - 1;
      expect(await arrive(0, 2 ** 40, 1999)).toEqual(["repeated", "repeated", "ok"]);
      expect(await db.bodies("a")).toEqual(["2000", "0", `${2 ** 40}`, "1999"]);
      db.now = START + 3 * SEEN_FOR_MS;
      expect(await arrive(2000, 1999, 2000)).toEqual(["ok", "ok", "repeated"]);
    });

    test("a lane's jobs are claimed one at a time, oldest first", async () => {
      const first = await db.claim(add("a", "a1"), add("a", "a2"), add(AWKWARD, AWKWARD, { calls: AWKWARD }));
      expect(first).toMatchObject([
        { lane: "a", body: "a1", at: START, sent: 0, inFlight: false, tries: 1 },
        { lane: AWKWARD, body: AWKWARD, calls: AWKWARD },
      ]);
      expect(first[0].calls).toBeUndefined();
      expect(await db.claim(add("a", "a3"))).toEqual([]);
      expect(await db.bodies("a")).toEqual(["a1", "a2", "a3"]);
      expect(await db.backend.lane(AWKWARD, 1)).toEqual([first[1]]);
      const second = await db.claim(finish(first[0]));
      expect(bodiesOf(second)).toEqual(["a2"]);
      expect(bodiesOf(await db.claim(finish(second[0])))).toEqual(["a3"]);
    });

    test("capacity limits each sort of claim, and the longest waiting go first", async () => {
      const urgent = times(3, (n) => add(`u${n}`, `u${n}`, { urgent: true }));
      await db.sync([...times(3, (n) => add(`l${n}`, `l${n}`)), ...urgent]);
      const claim = async (capacity, ...changes) => bodiesOf((await db.sync(changes, capacity)).claimed).sort();
      expect(await claim({ lanes: 2, urgent: 0 }, add("new", "new"))).toEqual(["l0", "l1"]);
      expect(await claim({ lanes: 0, urgent: 1 })).toEqual(["u0"]);
      expect(await claim({ lanes: 1, urgent: 5 })).toEqual(["l2", "u1", "u2"]);
    });

    test("a step stores the fields it gives, and needs the claim", async () => {
      const [job] = await db.claim(add("a", "1"), add("a", "2"));
      const [, waiting] = await db.backend.lane("a", 2);
      const set = (fields) => ({ job: { id: job.id, set: fields } });
      await db.sync([set({ calls: "[1]", tries: 3 }), set({ sent: 1, inFlight: true })]);
      await db.sync([set({ sent: 2 })]);
      expect(await db.backend.lane("a", 1)).toEqual([{ ...job, calls: "[1]", sent: 2, inFlight: true, tries: 3 }]);
      const late = { ...finish(job), ...put("k", 1, 1) };
      expect(await db.verdicts(finish(waiting), finish(job), late)).toEqual(["lost", "ok", "lost"]);
      expect(await db.value("k")).toBeUndefined();
    });

    test("a job id is not used again", async () => {
      const [first] = await db.claim(add("a", "1"));
      await db.sync([finish(first)]);
      const [second] = await db.claim(add("a", "2"));
      expect(second.id).toBeGreaterThan(first.id);
    });

    test("absorb deletes later jobs of the same lane only", async () => {
      const [job, other] = await db.claim(...times(4, (n) => add("a", `${n}`)), add("b", "b"));
      const [, one, , three] = await db.backend.lane("a", 4);
      const next = await db.claim({ ...finish(job), absorb: [one.id, three.id, other.id] });
      expect([bodiesOf(next), await db.bodies("a"), await db.bodies("b")]).toEqual([["2"], ["2"], ["b"]]);
      await expectCounts({ backlog: 2, timers: 0, parked: 0, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("closing gives claims up without counting a try, and keeps their progress", async () => {
      const [job] = await db.claim(add("a", "1"), add("a", "2"), timer("a", 50, "t"), park("update", "p"));
      await db.sync([{ job: { id: job.id, set: { calls: "[]", sent: 1, inFlight: true } } }]);
      await db.backend.close();
      await reopen();
      expect(await db.claim()).toEqual([{ ...job, calls: "[]", sent: 1, inFlight: true, tries: 1 }]);
      expect((await db.sync()).wakeAt).toBe(START + 50);
      await expectCounts({ backlog: 2, timers: 1, parked: 1, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("timers become jobs once, soonest first, behind their lane's jobs", async () => {
      const far = timer("a", 8e15 - START, "far");
      const set = await db.sync([timer("a", 20, "second"), timer("a", 10, "first"), timer("a", 20, "third"), far]);
      expect(set.wakeAt).toBe(START + 10);
      db.now += 20;
      expect((await db.sync([add("a", "job"), timer("a", 15, "between")])).wakeAt).toBe(8e15);
      await db.sync();
      expect(await db.bodies("a")).toEqual(["job", "first", "between", "second", "third"]);
      expect(await db.backend.lane("a", 2)).toMatchObject([{}, { at: START + 20 }]);
    });

    test("a sync fires a thousand timers at most", async () => {
      const { wakeAt } = await db.sync(times(1200, (n) => timer("a", n - 1200, `${n}`)));
      expect([wakeAt, await db.bodies("a")]).toEqual([START - 200, times(1000, String)]);
      expect((await db.sync()).wakeAt).toBeUndefined();
      expect(await db.bodies("a")).toEqual(times(1200, String));
    });

    test("a sync fires no more timers than it has capacity for", async () => {
      const set = await db.sync(
        times(3, (n) => timer("a", n - 3, `${n}`)),
        { ...NO_CAPACITY, timers: 0 },
      );
      expect([set.wakeAt, await db.bodies("a")]).toEqual([START - 3, []]);
      await db.sync([], { ...NO_CAPACITY, timers: 2 });
      expect(await db.bodies("a")).toEqual(["0", "1"]);
    });

    test("a job cancels and replaces the timers that fired behind it, in its own lane alone", async () => {
      const [job] = await db.claim(add("a", "job"));
      const due = ["cancelled", "replaced", "kept"].map((key) => timer("a", 0, key, key));
      await db.sync([...due, timer("a", 0, "keyless"), timer("b", 0, "other", "kept")]);
      const timers = [
        { lane: "a", cancel: "cancelled" },
        { lane: "b", cancel: "kept" },
        ...timer("a", 9, "later", "replaced").timers,
        ...timer("a", 9, "no key").timers,
      ];
      await db.sync([{ ...finish(job), timers }]);
      expect([await db.bodies("a"), await db.bodies("b")]).toEqual([["kept", "keyless"], ["other"]]);
      await expectCounts({ backlog: 3, timers: 2, parked: 0, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("a key replaces and cancels within its lane", async () => {
      await db.sync([timer("a", 1, "old", "k"), timer("b", 1, "other", "k"), timer("a", 2, "gone", "")]);
      await db.sync([timer("a", 3, "new", "k"), { timers: [{ lane: "a", cancel: "" }] }, timer("a", 4, "keyless")]);
      db.now += 9;
      await db.sync();
      expect([await db.bodies("a"), await db.bodies("b")]).toEqual([["new", "keyless"], ["other"]]);
    });

    test("timers move to another lane, whose own keys win", async () => {
      await db.sync([timer("a", 1, "loses", "k"), timer("a", 2, "keyless"), timer("a", 3, "keyed", "j")]);
      await db.sync([timer("b", 4, "wins", "k"), { timers: [{ lane: "a", moveTo: "b" }] }, timer("a", 5, "stays")]);
      await expectCounts({ backlog: 0, timers: 4, parked: 0, failed: 0, tasks: 0, runningTasks: 0 });
      db.now += 9;
      await db.sync();
      expect([await db.bodies("a"), await db.bodies("b")]).toEqual([["stays"], ["keyless", "keyed", "wins"]]);
    });

    test("parked work is listed in pages, and taken out once", async () => {
      await db.sync([park("update", AWKWARD), { park: { ...park("calls", "2").park, calls: "[]" } }]);
      const [first] = await db.backend.parked(0, 1);
      expect(first).toEqual({ ...park("update", AWKWARD).park, id: expect.any(Number), at: START });
      expect(await db.backend.parked(first.id, 5)).toMatchObject([{ kind: "calls", calls: "[]" }]);
      const retry = { unpark: first.id, ...add("a", "again") };
      expect(await db.verdicts(retry, retry)).toEqual(["ok", "conflict"]);
      await expectCounts({ backlog: 1, timers: 0, parked: 1, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("only the newest parked calls are kept, and every parked update", async () => {
      await db.sync([park("update", "update"), ...times(MOST_PARKED + 2, (n) => park("calls", `${n}`))]);
      const kept = times(MOST_PARKED, (n) => `${n + 2}`);
      expect(bodiesOf(await db.backend.parked(0, 5000))).toEqual(["update", ...kept]);
      await expectCounts({ backlog: 0, timers: 0, parked: MOST_PARKED + 1, failed: 0, tasks: 0, runningTasks: 0 });
    });

    test("two bots see nothing of each other", async () => {
      const fill = (text) => [{ seen: 1, ...put("k", text, 1, 0), ...add("a", text) }, timer("a", 5, text, "k")];
      await db.sync([...fill("ours"), park("update", "ours")]);
      const [{ id }] = await db.backend.parked(0, 1);
      const other = await drive(storage, 2 ** 40);
      try {
        expect(await other.verdicts(...fill("theirs"), { unpark: id })).toEqual(["ok", "ok", "conflict"]);
        other.now += 5;
        expect(bodiesOf(await other.claim())).toEqual(["theirs"]);
        expect([await other.bodies("a"), await other.backend.parked(0, 5)]).toEqual([["theirs", "theirs"], []]);
      } finally {
        await other.backend.close();
      }
      expect(await db.backend.scan("", "", 5)).toEqual([["k", { value: "ours", version: 1 }]]);
      expect(await db.claim()).toMatchObject([{ body: "ours", tries: 1 }]);
      await expectCounts({ backlog: 1, timers: 1, parked: 1, failed: 0, tasks: 0, runningTasks: 0 });
    });
  });

  test(`${name} agrees with the memory backend on random histories`, () =>
    checkAgainstMemory(makeFreshStorage, modelRuns));
}
