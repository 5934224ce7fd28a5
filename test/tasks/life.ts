// What tasks and repeating timers promise on every storage.
import { combine, event, makeApp, on, reply, TaskError, task } from "tg-ring";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { DAY, HOUR, heldRuns, MINUTE, reportedBy, SECOND, said, start, tellOutcomes } from "./setup.js";

const appOf = (work, routes = [], options = {}) =>
  makeApp(
    [
      ...routes,
      ["/go", ({ match }) => work.start(match.args, { key: match.args || undefined })],
      ["/queue", ({ match }) => work.start(match.args, { key: match.args, queue: "chat" })],
      ["/stop", ({ match }) => work.cancel(match.args || undefined)],
      ...tellOutcomes(work),
    ],
    { tasks: [work], ...options },
  );

export function describeLife(storageName, makeStorage) {
  const serve = async (app, options = {}) => start(app, { storage: await makeStorage(), ...options });

  /** A bot with one task, whose runs the test ends. */
  async function serveHeld({ deaf = false, ...options } = {}, routes = (_work) => [], serverOptions = {}) {
    const held = heldRuns({ deaf });
    const work = task("work", { run: held.run, ...options });
    return { ...held, work, ...(await serve(appOf(work, routes(work)), serverOptions)) };
  }

  describe(`a task, in ${storageName},`, () => {
    test("stores its schema's input, and gives its output to run and to the outcome", async () => {
      const schema = z.string().transform((text) => text.length);
      const work = task("work", { schema, run: (length) => new Map([[new Date(length), 1n]]) });
      const matches = [];
      const { bot, ada } = await serve(appOf(work, [[work.done, ({ match }) => void matches.push(match)]]));
      await ada.send("/go four");
      await bot.idle();
      expect(matches).toEqual([{ data: 4, result: new Map([[new Date(4), 1n]]) }]);
    });

    test("runs outside its chat's queue and the server's limits, and is counted while it does", async () => {
      const ping = () => [["/ping", ({ update }) => reply(update, "pong")]];
      const limits = { concurrency: 1, maxBacklog: 1 };
      const { bot, ada, runs, begun } = await serveHeld({ concurrency: 2 }, ping, limits);
      for (const text of ["/go a", "/go b", "/go c", "/ping"]) await ada.send(text);
      await expect.poll(begun).toEqual(["a", "b"]);
      expect(said(ada)).toEqual(["pong"]);
      await expect.poll(() => bot.server.health()).toMatchObject({ backlog: 0, tasks: { waiting: 1, running: 2 } });
      expect(bot.server.metrics()).toMatch(/^tg_ring_tasks_waiting 1$.*^tg_ring_tasks_running 2$/ms);

      runs[1].resolve("B");
      await expect.poll(begun).toEqual(["a", "b", "c"]);
      await expect.poll(() => said(ada)).toEqual(["pong", "done b: B"]);
    });

    test("is committed with its response's state, or not at all", async () => {
      const order = (work) => [
        ["/good", () => ({ ...work.start("good"), setSession: { charged: 1 } })],
        ["/bad", () => ({ ...work.start("bad"), setSession: { charged() {} } })],
      ];
      const { ada, runs, begun } = await serveHeld({}, order);
      await expect(ada.send("/bad")).rejects.toThrow(/cannot be stored/);
      await ada.send("/good");
      await expect.poll(begun).toEqual(["good"]);
      expect(runs[0].context.session).toEqual({ charged: 1 });
    });

    test("starts once its response's calls are over, though one failed", async () => {
      const work = task("work", { run: () => said(ada).join() });
      const refused = { op: "sendMessage", request: { chat_id: 404, text: "lost" }, onFailure: { name: "lost" } };
      const order = ({ update }) => combine(work.start("a"), reply(update, "one"), reply(update, "two"), refused);
      const { bot, ada } = await serve(appOf(work, [["/order", order]]));
      await ada.send("/order");
      await bot.idle();
      expect(said(ada)).toEqual(["one", "two", "done a: one,two"]);
    });

    test("reads committed state, and can address its chat", async () => {
      const seen = [];
      async function run(_data, { session, store, read, entries, me, client, update }) {
        for await (const entry of entries("fruit:")) seen.push(entry);
        seen.push(session, store, await read("fruit:a"), me.is_bot, Object.isFrozen(session));
        await client.invoke(reply(update, "from the task"));
      }
      const work = task("work", { run });
      function order({ tx }) {
        for (const key of ["fruit:a", "fruit:b", "nut:c"]) tx.write(key, key.at(-1));
        return { ...work.start(), setStore: { n: 2 } };
      }
      const options = { store: { initial: { n: 1 } }, session: { initial: { name: "new" } } };
      const { bot, ada } = await serve(appOf(work, [["/order", order]], options));
      await ada.send("/order");
      await bot.idle();
      expect(seen).toEqual([["fruit:a", "a"], ["fruit:b", "b"], { name: "new" }, { n: 2 }, "a", true, true]);
      expect(said(ada)).toEqual(["from the task", "done undefined: undefined"]);
    });

    test("is tried 8 times, with one id, after waits that double and outlive a restart", async () => {
      const tries = [];
      function run(_data, { id, attempt }) {
        tries.push({ id, attempt, at: bot.now });
        throw new Error(`503 on attempt ${attempt}`);
      }
      const { bot, ada } = await serve(appOf(task("work", { run })));
      await ada.send("/go a");
      for (let attempts = 1; attempts < 8; attempts++) {
        await bot.idle();
        if (attempts === 3) await bot.restart();
        const fullMs = SECOND * 2 ** (attempts - 1);
        await bot.advance(tries.at(-1).at + fullMs * 0.7 - bot.now);
        await bot.idle();
        expect(tries).toHaveLength(attempts);
        await bot.advance(fullMs * 0.3 + 1);
      }
      await bot.idle();
      expect(tries.map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
      expect(new Set(tries.map(({ id }) => id)).size).toBe(1);
      expect(said(ada)).toEqual(["failed a: 503 on attempt 8"]);
      expect(bot.server.health()).toMatchObject({ failed: 0, totals: { retriedTasks: 4, failedTasks: 1 } });
      expect(bot.server.metrics()).toMatch(/^tg_ring_tasks_retried_total 4$.*^tg_ring_tasks_failed_total 1$/ms);
    });

    test("never waits longer than five minutes for its next attempt", async () => {
      const times = [];
      const run = () => Promise.reject(new Error(`${times.push(bot.now)}`));
      const { bot, ada } = await serve(appOf(task("work", { run, attempts: 12 })));
      await ada.send("/go a");
      while (times.length < 12) {
        await bot.idle();
        await bot.advance(10 * SECOND * times.length);
      }
      const waits = times.slice(1).map((time, index) => time - times[index]);
      expect(Math.max(...waits)).toBeLessThanOrEqual(5 * MINUTE);
      expect(waits.at(-1)).toBeGreaterThan(3 * MINUTE);
    });

    test("waits as long as a TaskError asks, and ends at one that is final", async () => {
      function run(_data, { attempt }) {
        throw attempt === 1 ? new TaskError("busy", { retryAfterMs: HOUR }) : new TaskError("no", { final: true });
      }
      const { bot, ada } = await serve(appOf(task("work", { run })));
      await ada.send("/go a");
      await bot.idle();
      await bot.advance(HOUR - 1);
      await bot.idle();
      expect(said(ada)).toEqual([]);
      await bot.advance(1);
      await bot.idle();
      expect(said(ada)).toEqual(["failed a: no"]);
    });

    test("gives its checkpoint to the attempt after a kill, which has used one up", async () => {
      const { bot, ada, runs } = await serveHeld({ attempts: 2 });
      await ada.send("/go a");
      await expect.poll(() => runs.length).toBe(1);
      await runs[0].context.save({ page: 2 });
      expect(runs[0].context.saved).toEqual({ page: 2 });
      await bot.restart();
      await expect.poll(() => runs[1]?.context).toMatchObject({ attempt: 2, saved: { page: 2 } });
      await expect(runs[0].context.save({ page: 3 })).rejects.toThrow(/can no longer save/);
      await bot.restart();
      await expect.poll(() => said(ada)).toEqual([expect.stringMatching(/^failed a: .*fate is unknown/)]);
      expect(runs).toHaveLength(2);
    });

    test("keeps a checkpoint that was on its way when the attempt failed", async () => {
      function run(_data, context) {
        if (context.attempt > 1) return context.saved;
        void context.save("kept");
        throw new TaskError("again", { retryAfterMs: 0 });
      }
      const { ada } = await serve(appOf(task("work", { run })));
      await ada.send("/go a");
      await expect.poll(() => said(ada)).toEqual(["done a: kept"]);
    });

    test("that has timed out can neither save nor finish", async () => {
      const { ada, runs } = await serveHeld({ deaf: true, attempts: 1, timeoutMs: 200 });
      await ada.send("/go a");
      await expect.poll(() => said(ada)).toEqual([expect.stringMatching(/^failed a: .*timed out.*fate is unknown/)]);
      expect(runs[0].context.signal.reason.name).toBe("TimeoutError");
      await expect(runs[0].context.save(1)).rejects.toThrow(/can no longer save/);
      runs[0].resolve("late");
      await ada.send("/stop");
      expect([runs.length, said(ada).length]).toEqual([1, 1]);
    });

    test("fails, and is not run again, if its result is no state value", async () => {
      const { bot, ada, runs } = await serveHeld();
      await ada.send("/go a");
      await expect.poll(() => runs.length).toBe(1);
      runs[0].resolve({ close() {} });
      await bot.idle();
      expect([runs.length, said(ada)]).toEqual([1, [expect.stringMatching(/^failed a: .*result\.close/)]]);
    });

    test("in a queue runs after the outcome of the one before has been handled, even by a throw", async () => {
      const work = task("work", { run: (word, { session }) => `${session.heard}+${word}` });
      async function hear({ match }) {
        await new Promise((resolve) => setTimeout(resolve, 20));
        if (match.data === "b") throw new Error("not b");
        return { setSession: { heard: match.result } };
      }
      const all = () => combine(...[..."abc"].map((word) => work.start(word, { queue: "chat" })));
      const routes = [
        ["/all", all],
        [work.done, hear],
      ];
      const { bot, ada } = await serve(appOf(work, routes, { session: { initial: { heard: "" } } }));
      expect((await reportedBy(ada.send("/all"))) + (await reportedBy(bot.idle()))).toBe("not b");
      await expect.poll(() => bot.readSession(ada.id)).toEqual({ heard: "+a+c" });
      expect(await bot.server.failed()).toMatchObject([{ kind: "update", reason: "not b" }]);
    });

    test("shares its queue and its cancels with its own conversation alone", async () => {
      const { bot, ada, begun } = await serveHeld();
      const forum = bot.group("Forum", { members: [ada], forum: true });
      const [red, blue] = [forum.topic("Red"), forum.topic("Blue")];
      for (const text of ["/queue r1", "/queue r2"]) await ada.in(red).send(text);
      await ada.in(blue).send("/queue b1");
      await expect.poll(begun).toEqual(["r1", "b1"]);
      await ada.in(red).send("/stop");
      await expect.poll(() => said(red).toSorted()).toEqual(["cancelled r1", "cancelled r2"]);
      expect([begun(), said(blue)]).toEqual([["r1", "b1"], []]);
    });

    test("takes turns with other conversations at its concurrency", async () => {
      const flood = (work) => [["/flood", () => combine(...[..."123456"].map((n) => work.start(n)))]];
      const { ada, bob, runs, begun } = await serveHeld({ concurrency: 1 }, flood);
      await ada.send("/flood");
      await bob.send("/go bob");
      for (let index = 0; index < 7; index++) {
        await expect.poll(() => runs.length).toBe(index + 1);
        runs[index].resolve();
      }
      expect(begun().indexOf("bob")).toBeLessThanOrEqual(2);
      expect(begun().filter((data) => data !== "bob")).toEqual([..."123456"]);
    });

    test("is cancelled by its key while it waits for a turn, for a retry, or runs", async () => {
      const cleaned = [];
      const { bot, ada, runs, begun } = await serveHeld({ cleanUp: (saved) => cleaned.push(saved) });
      for (const text of ["/queue runs", "/queue waits", "/queue stays", "/go retries"]) await ada.send(text);
      await expect.poll(begun).toEqual(["runs", "retries"]);
      for (const { context, data } of runs) await context.save(data);
      runs[1].reject(new TaskError("later", { retryAfterMs: DAY }));
      await expect.poll(() => bot.server.health().totals.retriedTasks).toBe(1);
      for (const key of ["waits", "retries", "runs"]) {
        await ada.send(`/stop ${key}`);
        await expect.poll(() => said(ada).at(-1)).toBe(`cancelled ${key}`);
      }
      await expect.poll(begun).toEqual(["runs", "retries", "stays"]);
      expect([runs[0].context.signal.reason.name, cleaned]).toEqual(["AbortError", ["retries", "runs"]]);
    });

    test("is done if it returns in spite of a cancel, and cancelled if a kill follows the cancel", async () => {
      const { bot, ada, runs } = await serveHeld({ deaf: true });
      for (const text of ["/go a", "/go b"]) await ada.send(text);
      await expect.poll(() => runs.length).toBe(2);
      await ada.send("/stop");
      await expect.poll(() => runs.every(({ context }) => context.signal.aborted)).toBe(true);
      runs[0].resolve("anyway");
      await expect.poll(() => said(ada)).toEqual(["done a: anyway"]);
      await ada.send("/stop nothing");
      await bot.restart();
      await expect.poll(() => said(ada)).toEqual(["done a: anyway", "cancelled b"]);
      expect(runs).toHaveLength(2);
    });

    test("follows the order of starts and cancels in a combined response", async () => {
      const swap = (work) => [["/swap", () => combine(work.start("early"), work.cancel(), work.start("late"))]];
      const { ada, begun, runs } = await serveHeld({}, swap);
      await ada.send("/go old");
      await expect.poll(begun).toEqual(["old"]);
      await ada.send("/swap");
      await expect.poll(() => said(ada).toSorted()).toEqual(["cancelled early", "cancelled old"]);
      await expect.poll(begun).toEqual(["old", "late"]);
      expect(runs[1].context.signal.aborted).toBe(false);
    });

    test("is cancelled by an update that its cancelOn picks, in its own conversation", async () => {
      const cancelOn = ({ message }, { data, saved }) => message?.text === `${saved} ${data}`;
      const { ada, bob, runs } = await serveHeld({ cancelOn });
      for (const text of ["/go a", "/go b"]) await ada.send(text);
      await expect.poll(() => runs.length).toBe(2);
      for (const { context } of runs) await context.save("halt");
      await bob.send("halt a");
      await ada.send("halt b");
      await expect.poll(() => said(ada)).toEqual(["cancelled b"]);
      expect(runs[0].context.signal.aborted).toBe(false);
    });

    test("runs its cleanUp again after a kill, before its outcome, and does not run again itself", async () => {
      const cleanUps = heldRuns({ deaf: true });
      const { bot, ada, runs } = await serveHeld({ cleanUp: cleanUps.run });
      await ada.send("/go a");
      await expect.poll(() => runs.length).toBe(1);
      await runs[0].context.save("half");
      runs[0].reject(new TaskError("no", { final: true }));
      await expect.poll(cleanUps.begun).toEqual(["half"]);
      await bot.restart();
      await expect.poll(cleanUps.begun).toEqual(["half", "half"]);
      expect(said(ada)).toEqual([]);
      cleanUps.runs[1].resolve();
      await bot.idle();
      expect([runs.length, said(ada)]).toEqual([1, ["failed a: no"]]);
    });

    test("has its outcome though its cleanUp throws, which is reported", async () => {
      const { bot, ada, runs } = await serveHeld({ attempts: 1, cleanUp: () => Promise.reject(new Error("messy")) });
      await ada.send("/go a");
      await expect.poll(() => runs.length).toBe(1);
      runs[0].reject(new Error("no"));
      await expect(bot.idle()).rejects.toThrow("messy");
      expect(said(ada)).toEqual(["failed a: no"]);
    });

    test("whose failure no route takes is reported and kept, and can be retried with its id", async () => {
      const { runs, run } = heldRuns();
      const work = task("work", { run, attempts: 1 });
      const [done] = tellOutcomes(work);
      const { bot, ada } = await serve(makeApp([["/go", work.start("a")], done], { tasks: [work] }));
      await ada.send("/go");
      await expect.poll(() => runs.length).toBe(1);
      runs[0].reject(new Error("down"));
      await expect(bot.idle()).rejects.toThrow('The task "work" failed: down');
      const failed = await bot.server.failed();
      expect(failed).toMatchObject([{ kind: "task", reason: "down", update: { event: { name: "work", data: "a" } } }]);
      await expect.poll(() => bot.server.health()).toMatchObject({ failed: 1, parked: 0 });

      expect(await bot.server.retryParked(failed[0].id)).toBe(true);
      await expect.poll(() => runs[1]?.context).toMatchObject({ id: runs[0].context.id, attempt: 1 });
      runs[1].resolve("up");
      await bot.idle();
      expect([said(ada), await bot.server.failed()]).toEqual([["done a: up"], []]);
    });

    test.each([
      ["name", () => makeApp([]), /does not list the task "work"/],
      ["data", () => appOf(task("work", { schema: z.number(), run() {} })), /fails its schema/],
    ])("whose %s the app no longer knows is reported and kept, with those queued behind it", async (_, next, why) => {
      const { bot, ada, runs } = await serveHeld();
      for (const text of ["/queue a", "/queue b"]) await ada.send(text);
      await expect.poll(() => runs.length).toBe(1);
      const reported = await reportedBy(bot.restart(next()));
      await expect.poll(async () => (await bot.server.failed()).length).toBe(2);
      expect(reported + (await reportedBy(bot.idle()))).not.toBe("");
      const kept = (data) => ({ kind: "task", reason: expect.stringMatching(why), update: { event: { data } } });
      expect(await bot.server.failed()).toMatchObject([kept("a"), kept("b")]);
    });

    test("keeps its queue, its cancels and its chat when a group becomes a supergroup", async () => {
      const outcomes = [];
      const note = (work) => [[work.done, { handler: ({ update }) => void outcomes.push(update), passthrough: true }]];
      const cancelOn = ({ message }, { data }) => message?.text === `halt ${data}`;
      const { bot, ada, runs, begun } = await serveHeld({ cancelOn }, note);
      const group = bot.group("Club", { members: [ada] });
      await group.setBot("administrator");
      for (const text of ["/queue a", "/queue b", "/queue c", "/go x"]) await ada.in(group).send(text);
      await expect.poll(begun).toEqual(["a", "x"]);
      await group.upgrade();
      for (const text of ["/queue d", "/stop b"]) await ada.in(group).send(text);
      await expect.poll(() => said(group)).toEqual(["cancelled b"]);
      await ada.in(group).send("halt x");
      await expect.poll(() => said(group)).toEqual(["cancelled b", "cancelled x"]);
      expect(begun()).toEqual(["a", "x"]);

      runs[0].resolve("A");
      await expect.poll(begun).toEqual(["a", "x", "c"]);
      expect([outcomes[0].event.chat_id, runs[2].context.update.event.chat_id]).toEqual([group.id, group.id]);
      await ada.in(group).send("/stop c");
      await expect.poll(begun).toEqual(["a", "x", "c", "d"]);
      expect(bot.calls.filter(({ error }) => error)).toEqual([]);
    });
  });

  describe(`a timer that repeats, in ${storageName},`, () => {
    async function serveTicks(timer, onTick = (_request, _count) => {}) {
      const ticks = [];
      const app = makeApp([
        ["/set", { schedule: [{ name: "tick", ...timer }] }],
        ["/drop", { cancel: ["tick"] }],
        [event("tick"), (request) => onTick(request, ticks.push(request.tx.now - began))],
        [on("text"), () => {}],
      ]);
      const served = await serve(app);
      const began = served.bot.now;
      await served.ada.send("/set");
      return { ...served, ticks };
    }

    test("first fires a period after it is set, and is replaced and cancelled by its name", async () => {
      const { bot, ada, ticks } = await serveTicks({ everyMs: MINUTE });
      await bot.advance(2.5 * MINUTE);
      await ada.send("/set");
      await bot.restart();
      await bot.advance(2 * MINUTE);
      await ada.send("/drop");
      await bot.advance(HOUR);
      expect(ticks).toEqual([1, 2, 3.5, 4.5].map((minutes) => minutes * MINUTE));
    });

    test("comes again though its handler threw or was killed, until the handler cancels it", async () => {
      function onTick(_request, count) {
        if (count === 1) throw new Error("503");
        return count === 2 ? new Promise(() => {}) : count === 4 ? { cancel: ["tick"] } : undefined;
      }
      const { bot, ticks } = await serveTicks({ everyMs: MINUTE }, onTick);
      await expect(bot.advance(MINUTE)).rejects.toThrow("503");
      const hanging = bot.advance(MINUTE);
      await expect.poll(() => ticks.length).toBe(2);
      await Promise.all([bot.restart(), hanging]);
      await bot.advance(HOUR);
      expect(ticks).toEqual([1, 2, 2, 3].map((minutes) => minutes * MINUTE));
    });

    test("goes on in the supergroup that its group becomes", async () => {
      const { bot, ada } = await serveTicks({ everyMs: MINUTE }, ({ update }) => reply(update, "tick"));
      const group = bot.group("Club", { members: [ada] });
      await ada.in(group).send("/set");
      await group.upgrade();
      await bot.advance(2 * MINUTE);
      await ada.in(group).send("/drop");
      await bot.advance(2 * MINUTE);
      expect(said(group)).toEqual(["tick", "tick"]);
    });

    test("in the app's schedule keeps its time if unchanged, and is replaced or dropped at a start", async () => {
      const ticks = [];
      const tick = ({ update, tx }) => void ticks.push(`${update.event.name} ${(tx.now - began) / MINUTE}`);
      const appWith = (periods) =>
        makeApp([[event(["same", "changed", "removed", "added"]), tick]], {
          schedule: Object.entries(periods).map(([name, minutes]) => ({ name, everyMs: minutes * MINUTE })),
        });
      const { bot } = await serve(appWith({ same: 10, changed: 11, removed: 12 }));
      const began = bot.now;
      await bot.advance(5 * MINUTE);
      await bot.restart(appWith({ added: 9, changed: 8, same: 10 }));
      await bot.advance(15 * MINUTE);
      await bot.restart(makeApp([[() => true, tick]]));
      await bot.advance(DAY);
      expect(ticks).toEqual(["same 10", "changed 13", "added 14", "same 20"]);
    });
  });
}
