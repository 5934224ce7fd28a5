import { combine, makeApp, reply, runRoute, wrapInvoke, wrapLog, wrapMe, wrapRoute, wrapStore } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, test } from "vitest";
import { setUp, tempPath } from "../serving.js";

const add = (amount) => (old) => ({ n: (old.n ?? 0) + amount });
const answering = () => makeApp([["/x", ({ update }) => reply(update, "inner")]]);

test("the state changes of an app inside another apply once, whatever is combined with them", async () => {
  const { start, say, texts } = await setUp();
  const inner = makeApp([["/x", ({ update }) => ({ ...reply(update, "x"), setStore: add(1), setSession: add(1) })]]);
  const wrapMore = (handler) => async (request) => combine(await handler(request), { setStore: add(10) });
  const first = { passthrough: true, handler: () => ({ setSession: add(100) }) };
  const server = await start(
    makeApp(
      [
        ["/x", first],
        ["/x", inner],
      ],
      { middleware: [wrapMore] },
    ),
  );

  say(1, "/x");

  await expect.poll(texts).toEqual(["x"]);
  expect([await server.readStore(), await server.readSession(1)]).toEqual([{ n: 21 }, { n: 101 }]);
});

test("an app called from a handler without the runtime is reported, and its call is not sent twice", async () => {
  const { start, say, texts, errors } = await setUp();
  const inner = answering();
  await start(makeApp([["/x", ({ update, client }) => inner({ update, client })]]));

  say(1, "/x");

  await expect.poll(() => errors).toMatchObject([{ message: expect.stringContaining("Pass the whole request") }]);
  expect(texts()).toEqual(["inner"]);
});

test("a call added around an app is warned of, and the combined calls of two apps are not", async () => {
  const { start, say, texts, warnings } = await setUp();
  const [one, two] = [answering(), answering()];
  await start(async (request) => {
    const extra = request.update.message.chat.id === 1 ? await two(request) : reply(request.update, "outer");
    return combine(await one(request), extra);
  });

  say(1, "/x");
  await expect.poll(texts).toEqual(["inner", "inner"]);
  expect(warnings).toEqual([]);

  say(2, "/x");
  await expect.poll(() => warnings).toEqual([expect.stringContaining("no wrapInvoke saw")]);
});

test.each([
  ["a wrapped app", (routes, store) => wrapLog(makeApp(routes, { store }))],
  ["a stack built by hand", (routes, store) => wrapInvoke(wrapMe(wrapStore(wrapRoute(runRoute, routes), store)))],
])("%s has its atom current once the server has started", async (_name, build) => {
  const { start, say } = await setUp();
  const path = tempPath("bot.db");
  const routes = [["/x", () => ({ setStore: { n: 7 } })]];
  const first = await start(build(routes, {}), { storage: sqliteStorage(path) });
  say(1, "/x");
  await expect.poll(() => first.readStore()).toEqual({ n: 7 });
  await first.stop();

  const atom = { value: { n: 0 } };
  await start(build(routes, { atom }), { storage: sqliteStorage(path) });

  expect(atom.value).toEqual({ n: 7 });
});
