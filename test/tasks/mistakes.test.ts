import { combine, makeApp, reply, task } from "tg-ring";
import { expect, test } from "vitest";
import { z } from "zod";
import { message, setUp } from "../serving.js";
import { said, start } from "./setup.js";

const run = () => {};
const work = task("work", { run });
const city = task("city", { schema: z.object({ name: z.string() }), run });

test.each([
  [() => task("", { run }), /name must be a well-formed string/],
  [() => task("a", {}), /needs a function as `run`/],
  [() => task("a", run), /takes an object of options/],
  [() => task("a", { run, retries: 3 }), /has no option "retries"/],
  [() => task("a", { run, attempts: 0 }), /attempts must be a number, 1 or more/],
  [() => task("a", { run, schema: {} }), /Standard Schema/],
  [() => work.start("data", { que: "a" }), /has no option "que"/],
  [() => makeApp([], { tasks: work }), /tasks must be a list/],
  [() => makeApp([], { tasks: [run] }), /tasks\[0\] is not a task/],
  [() => makeApp([], { tasks: [work, task("work", { run })] }), /Two tasks are named "work"/],
])("a mistake in a definition is refused at once: %#", (define, why) => {
  expect(define).toThrow(why);
});

test.each([
  [task("other", { run }).start(), /does not list the task "other"/],
  [task("other", { run }).cancel(), /does not list the task "other"/],
  [city.start({ name: 1 }), /fails its schema \(data\.name: /],
  [work.start({ run }), /tasks\[0\]\.data\.run cannot be stored/],
  [work.start(1, { queue: "" }), /tasks\[0\]\.queue must be/],
  [work.cancel(7), /tasks\[0\]\.key must be/],
  [{ tasks: [work.start()] }, /tasks\[0\] is not what a task's `start` or `cancel` returns/],
  [{ tasks: work }, /`tasks` is not a list/],
  [{ task: work.start().tasks }, /Did you mean "tasks"/],
])("a mistake in a response fails it whole: %#", async (effect, why) => {
  const app = makeApp([["/go", ({ update }) => ({ ...reply(update, "hi"), ...effect })]], { tasks: [work, city] });
  const { bot, ada } = await start(app);
  await expect(ada.send("/go")).rejects.toThrow(why);
  expect([said(ada), bot.server.health().tasks]).toEqual([[], { waiting: 0, running: 0 }]);
});

test("an app that lists no tasks leaves the key, and keys like it, to its middleware, but refuses a real task", async () => {
  const own = ({ update }) => combine(reply(update, "hi"), { tasks: ["a"], task: 1 }, { tasks: [{ name: "b" }] });
  const { ada, warnings } = await start(makeApp({ "/own": own, "/real": work.start() }));
  await ada.send("/own");
  expect([said(ada), warnings]).toEqual([["hi"], []]);
  await expect(ada.send("/real")).rejects.toThrow(/does not list the task "work"/);
});

test("a task needs a server", async () => {
  const { client } = await setUp();
  const app = makeApp({ "/go": work.start() }, { tasks: [work] });
  await expect(app({ update: { update_id: 1, ...message(1, "/go") }, client })).rejects.toThrow(/Tasks need a server/);
});

test("starts and cancels are plain data, which combine joins in order", () => {
  const { tasks } = combine(work.start(1, { key: "k" }), work.cancel("k"), city.start({ name: "Oslo" }));
  expect(JSON.parse(JSON.stringify(tasks))).toStrictEqual([
    ...work.start(1, { key: "k" }).tasks,
    ...work.cancel("k").tasks,
    ...city.start({ name: "Oslo" }).tasks,
  ]);
});
