// Stops and starts of real servers, on the real clock.
import { event, keepManifest, makeApp, task } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { gate, pause, setUp, tempPath } from "../serving.js";
import { heldRuns, tellOutcomes } from "./setup.js";

async function setStage(options = {}, appOptions = {}) {
  const stage = await setUp();
  const path = tempPath("bot.db");
  const held = heldRuns();
  const work = task("work", { run: held.run, ...options });
  const routes = [["/go", ({ match }) => work.start(match.args)], ["/stop", work.cancel()], ...tellOutcomes(work)];
  const app = makeApp(routes, { tasks: [work], ...appOptions });
  const serve = (served = app, more = {}) =>
    stage.start(served, { storage: sqliteStorage(path), graceMs: 20, ...more });

  /** Serves the app until its task is running, and stops. */
  async function stopMidway() {
    const server = await serve();
    stage.say(1, "/go a");
    await expect.poll(held.begun).toEqual(["a"]);
    await server.stop();
  }
  return { ...stage, ...held, app, routes, work, serve, stopMidway };
}

test("a clean stop aborts a task with a reason of its own, and gives the attempt back", async () => {
  const { runs, serve, stopMidway, texts } = await setStage({ attempts: 2 });
  await stopMidway();
  expect(runs[0].context.signal.reason.name).toBe("StopError");
  await serve();
  await expect.poll(() => runs[1]?.context).toMatchObject({ attempt: 1, id: runs[0].context.id });
  runs[1].resolve("A");
  await expect.poll(texts).toEqual(["done a: A"]);
});

test("a task with one attempt that a stop cuts off fails, with its fate unknown", async () => {
  const { runs, serve, stopMidway, texts } = await setStage({ attempts: 1 });
  await stopMidway();
  await serve();
  await expect.poll(texts).toEqual([expect.stringMatching(/^failed a: .*fate is unknown/)]);
  expect(runs).toHaveLength(1);
});

test("a stop lets a task finish within the grace time, and begins no other", async () => {
  const { runs, begun, serve, app, say, texts } = await setStage({ concurrency: 1 });
  const server = await serve(app, { graceMs: 30_000 });
  for (const text of ["/go a", "/go b"]) say(1, text);
  await expect.poll(() => [server.health().tasks, begun()]).toEqual([{ waiting: 1, running: 1 }, ["a"]]);
  const stopping = server.stop();
  runs[0].resolve("A");
  await stopping;
  expect(begun()).toEqual(["a"]);
  await serve();
  await expect.poll(() => [texts(), begun()]).toEqual([["done a: A"], ["a", "b"]]);
});

test("a task that a stop gave back has begun all the same, so a cancel cleans up after it", async () => {
  let cleanUps = 0;
  const { serve, stopMidway, app, say, texts, runs } = await setStage({ cleanUp: () => cleanUps++ });
  await stopMidway();
  // Behind a plain wrapper the task waits for the first update, which is the cancel.
  await serve((request) => app(request));
  say(1, "/stop");
  await expect.poll(texts).toEqual(["cancelled a"]);
  expect([cleanUps, runs.length <= 2]).toEqual([1, true]);
});

test("by default 100 run at once, past the server's deadline and without the store's turn", async () => {
  const { serve, app, say, runs } = await setStage({}, { store: { initial: {} } });
  const server = await serve(app, { deadlineMs: 500 });
  for (let chat = 1; chat <= 101; chat++) say(chat, "/go a");
  await expect.poll(() => [server.health().tasks, runs.length]).toEqual([{ waiting: 1, running: 100 }, 100]);
  await pause(600);
  expect(runs.filter(({ context }) => context.signal.aborted)).toEqual([]);
});

test("a stop with no storage warns of the tasks that it loses", async () => {
  const { serve, app, say, begun, warnings } = await setStage();
  const server = await serve(app, { storage: undefined });
  say(1, "/go a");
  await expect.poll(begun).toEqual(["a"]);
  await server.stop();
  expect(warnings).toContainEqual(expect.stringMatching(/Unfinished tasks are lost/));
});

test("behind a plain wrapper, stored tasks wait for the first update, with a warning that names keepManifest", async () => {
  const { serve, stopMidway, app, say, begun, warnings, errors } = await setStage();
  await stopMidway();
  const hidden = await serve((request) => app(request));
  await expect.poll(() => warnings.join()).toMatch(/keepManifest/);
  expect([begun(), hidden.health(), errors]).toMatchObject([["a"], { failed: 0, tasks: { waiting: 1 } }, []]);
  say(1, "hello");
  await expect.poll(begun).toEqual(["a", "a"]);
  await hidden.stop();

  warnings.length = 0;
  await serve(keepManifest(app, (request) => app(request)));
  await expect.poll(begun).toEqual(["a", "a", "a"]);
  expect(warnings).toEqual([]);
});

test("behind a plain wrapper, the stored schedule waits too, and then is made true", async () => {
  const { serve, say, warnings } = await setStage();
  const ticks = [];
  const appWith = (...names) =>
    makeApp([[({ update }) => update.event, ({ update }) => void ticks.push(update.event.name)]], {
      schedule: names.map((name) => ({ name, everyMs: 50 })),
    });
  await (await serve(appWith("kept", "removed"))).stop();
  ticks.length = 0;
  const app = appWith("kept");
  const server = await serve((request) => app(request));
  await expect.poll(() => warnings.join()).toMatch(/keepManifest/);
  await expect.poll(() => server.health().backlog).toBe(2);
  expect(ticks).toEqual([]);
  say(1, "hello");
  await expect.poll(() => ticks.length).toBeGreaterThan(2);
  expect([new Set(ticks), server.health().timers]).toEqual([new Set(["kept"]), 1]);
});

test("entries of the app's schedule do not wait for each other, and times do not pile up behind a slow one", async () => {
  const { serve } = await setStage();
  const slow = gate();
  const ticks = { slow: 0, quick: 0 };
  function tick({ update: { event } }) {
    ticks[event.name]++;
    return event.name === "slow" ? slow.opened : undefined;
  }
  const schedule = ["slow", "quick"].map((name) => ({ name, everyMs: 10 }));
  const server = await serve(makeApp([[event(["slow", "quick"]), tick]], { schedule }));
  expect(server.health().timers).toBe(2);
  await expect.poll(() => ticks.quick).toBeGreaterThan(10);
  expect([ticks.slow, server.health().backlog <= 2]).toEqual([1, true]);
  slow.open();
  await expect.poll(() => ticks.slow).toBeGreaterThan(1);
});
