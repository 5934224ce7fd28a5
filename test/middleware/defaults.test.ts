import { combine, makeApp, on, reply, runRoute, wrapInvoke, wrapLog, wrapMe, wrapRoute, wrapStore } from "tg-ring";
import { expect, test } from "vitest";
import { message, setUp } from "../serving.js";

const me = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };
const send = (text, chat_id = 1) => ({ op: "sendMessage", request: { chat_id, text } });
const count = ({ update, store: { n = 0 } }) => ({ ...reply(update, `${n + 1}`), setStore: { n: n + 1 } });

test("called directly, an app keeps its own state, sends the calls and returns the response", async () => {
  const { client, update, texts } = await setUp();
  const [app, other] = [makeApp([["/count", count]]), makeApp([["/count", count]])];

  await app({ update: update(1, "/count"), client });
  await other({ update: update(1, "/count"), client });

  expect(await app({ update: update(1, "/count"), client })).toEqual({ ...send("2"), setStore: { n: 2 } });
  expect(await app({ update: update(1, "unmatched"), client })).toBeUndefined();
  expect(texts()).toEqual(["1", "1", "2"]);
});

test("called directly, the first failure is thrown and skips the rest, after the commit", async () => {
  const { client, update, texts } = await setUp();
  const atom = { value: {} };
  const app = makeApp([["/go", () => ({ ...send("a"), ops: [send("b", 404), send("c")], setStore: { n: 1 } })]], {
    store: { atom },
  });
  await expect(app({ update: update(1, "/go"), client })).rejects.toMatchObject({ code: 400 });
  expect([texts(), atom.value]).toEqual([["a"], { n: 1 }]);
});

test.each([
  [{ schedule: [{ name: "a", afterMs: 1 }] }, /need a server/],
  [{ ...send("a"), onResult: { name: "a" } }, /need a server/],
  [{ setstore: {} }, /Did you mean "setStore"/],
  [{ set_session: {} }, /Did you mean "setSession"/],
  [{ schedlue: [] }, /Did you mean "schedule"/],
  [{ method: "sendMessage" }, /Did you mean "op"/],
  [{ request: {} }, /no `op`/],
  [{ ops: [send("a"), undefined] }, /ops\[1\] is not a call/],
  [{ ops: [{ ...send("a"), setStore: {} }] }, /ops\[0\] has `setStore`/],
  [[send("a")], /type array.*combine/],
  ["text", /type string.*reply/],
])("a response that cannot be carried out is reported: %j", async (response, text) => {
  await expect(makeApp([[() => true, () => response]], { me })({ update: message(1, "a") })).rejects.toThrow(text);
});

test("middleware runs in the order listed, with its arguments, sees the route, and can change the response", async () => {
  const { client, update, texts } = await setUp();
  const wrapTag = (handler, tag) => async (request) => {
    const response = await handler({ ...request, tags: `${request.tags ?? request.route.name}${tag}` });
    return { ...send(`${response.request.text}${tag}`), ownKey: true };
  };
  const app = makeApp([["/go", { name: "go", handler: ({ tags }) => send(`${tags}|`) }]], {
    middleware: [
      [wrapTag, 1],
      [wrapTag, 2],
    ],
  });
  await app({ update: update(1, "/go"), client });
  expect(texts()).toEqual(["go12|21"]);
});

test("the parts make an app without makeApp, and an app inside another takes effect once", async () => {
  const { start, say, texts } = await setUp();
  const atomic = ({ update }) => ({ ...reply(update, "inner"), setStore: ({ n = 0 }) => ({ n: n + 1 }) });
  const routes = [
    ["/count", count],
    ["/inner", makeApp([["/inner", atomic]])],
  ];
  await start(wrapInvoke(wrapMe(wrapStore(wrapRoute(runRoute, routes)))));

  for (const text of ["/count", "/inner", "/count@test_bot"]) say(1, text);

  await expect.poll(texts).toEqual(["1", "inner", "3"]);
});

test("an effect whose middleware was left out is warned of, once", async () => {
  const { start, say, warnings } = await setUp();
  const server = await start(() => ({ ...send("a"), setSession: {} }));
  for (const text of ["a", "b"]) say(1, text);
  await expect.poll(() => server.health().totals.updates).toBe(2);
  expect(warnings).toEqual([expect.stringContaining("no wrapInvoke"), expect.stringContaining("no wrapSession")]);
});

test("under a server, an error outside the app still commits nothing", async () => {
  const { start, say, texts, errors } = await setUp();
  const app = makeApp([[/./, count]]);
  await start(async (request) => {
    await app(request);
    if (request.update.message.text === "fail") throw new Error("outside");
  });
  say(1, "fail");
  say(1, "pass");
  await expect.poll(texts).toEqual(["1"]);
  expect(errors).toHaveLength(1);
});

test("one getMe serves many updates at once, a failure is not kept, and a given me needs none", async () => {
  const { client, update, tg, callsOf } = await setUp();
  const routes = [[() => true, ({ me }) => ({ name: me.username })]];
  const app = makeApp(routes);
  const call = (handler = app) => handler({ update: update(1, "a"), client });
  tg.fault({ method: "getMe", status: 400, times: 1 });

  await expect(call()).rejects.toMatchObject({ code: 400 });

  expect(await Promise.all([call(), call(), call(makeApp(routes, { me }))])).toEqual(
    ["test_bot", "test_bot", "a_bot"].map((name) => ({ name })),
  );
  expect(callsOf("getMe")).toHaveLength(2);
});

test("combine keeps calls in order, chains state changes, and joins lists", async () => {
  const { client, update, texts } = await setUp();
  const atom = { value: { log: "" } };
  const append = (letter) => ({ setStore: ({ log }) => ({ log: log + letter }) });
  const response = combine(
    { ...send("a"), ops: [send("b")], ...append("x") },
    undefined,
    { ops: [send("c")], ...append("y") },
    send("d"),
  );
  await makeApp([["/go", () => response]], { store: { atom } })({ update: update(1, "/go"), client });

  expect([texts(), atom.value]).toEqual([["a", "b", "c", "d"], { log: "xy" }]);
  expect(combine({ setStore: { log: "v" }, own: [1] }, { ...append("f"), own: [2] })).toEqual({
    setStore: { log: "vf" },
    own: [1, 2],
  });
  expect(() => combine(send("a"), { request: {} })).toThrow(/no `op`/);
});

test("wrapLog writes a line for each update, without its text unless asked", async () => {
  const lines = [];
  const record = (fields, text) => lines.push({ ...fields, line: text });
  const logger = { info: record, error: record };
  const routes = [
    ["/fail", () => Promise.reject(new Error("boom"))],
    [on("message"), () => undefined],
  ];
  const call = (options, text) =>
    makeApp(routes, { me, middleware: [[wrapLog, options]] })({ update: { update_id: 9, ...message(1, text) } });

  await call({ logger }, "secret");
  await call({ logger, text: true }, "shown");
  await expect(call({ logger }, "/fail")).rejects.toThrow("boom");

  expect(lines).toMatchObject([
    { line: "handled", update_id: 9, kind: "message", chat_id: 1, user_id: 1, ops: [] },
    { text: "shown" },
    { line: "failed", error: "boom", route: 'route 1 ("/fail")' },
  ]);
  expect(JSON.stringify(lines)).not.toContain("secret");
});

test.each([
  [{ storage: {} }, /no option "storage"/],
  [{ middleware: wrapLog }, /must be a list/],
  [{ middleware: [wrapLog, () => {}] }, /middleware\[1\] is not middleware/],
  [{ session: { ttlMs: -1 } }, /ttlMs must be a positive number/],
])("a bad option is named: %o", (options, text) => {
  expect(() => makeApp([], options)).toThrow(text);
});
