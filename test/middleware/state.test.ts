import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { makeApp, on, readEdn, reply, wrapInvoke, wrapStore, wrapTx } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate, message, pause, setUp, tempPath } from "../serving.js";

const initial = { n: 0 };
const count = ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } });
const chats = (length) => Array.from({ length }, (_, index) => index + 1);
const me = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };

test("handlers take turns at the store: each runs once, and sees the write before it", async () => {
  const { start, say, texts, warnings } = await setUp();
  let runs = 0;
  const slowCount = (request) => pause(++runs % 3).then(() => count(request));
  const server = await start(makeApp([["/count", slowCount]], { store: { initial } }), { concurrency: 5 });

  for (const chat of chats(60)) say(chat, "/count");

  await expect
    .poll(() =>
      texts()
        .map(Number)
        .sort((a, b) => a - b),
    )
    .toEqual(chats(60));
  expect([runs, await server.readStore(), warnings]).toEqual([60, { n: 60 }, []]);
});

test("a turn ends before the calls, so a slow send keeps no one from the store", async () => {
  const { start, say, texts, tg } = await setUp();
  tg.fault({ method: "sendMessage", delay: Infinity, when: ({ chat_id }) => chat_id === 1 });
  await start(makeApp([["/count", count]], { store: { initial } }));
  say(1, "/count");
  say(2, "/count");
  await expect.poll(texts).toEqual(["2"]);
});

test("a slow turn is warned of, and holds up neither concurrent routes nor inline queries", async () => {
  const { start, say, texts, warnings, tg } = await setUp();
  const block = gate();
  const routes = [
    ["/slow", () => block.opened],
    ["/count", count],
    ["/free", { concurrent: true, handler: ({ update }) => reply(update, "free") }],
    [on("inline_query"), ({ update }) => reply(update, "inline")],
  ];
  await start(makeApp(routes, { store: { initial } }), { concurrency: 2 });

  say(1, "/slow");
  for (const chat of [2, 3, 4]) say(chat, "/count");
  say(5, "/free");
  tg.push({ inline_query: { id: "q", from: message(2, "").message.from, query: "", offset: "" } });

  await expect.poll(() => warnings).toEqual([expect.stringMatching(/waiting for the store for over a second/)]);
  expect(texts().sort()).toEqual(["free", "inline"]);
  block.open();
  await expect.poll(texts).toHaveLength(5);
});

test("a value that rests on a stale read is not committed: the handler runs again, and answers once", async () => {
  const { start, say, texts, warnings } = await setUp();
  const block = gate();
  const slowCount = { concurrent: true, handler: (request) => block.opened.then(() => count(request)) };
  await start(
    makeApp(
      [
        ["/slow", slowCount],
        ["/count", count],
      ],
      { store: { initial } },
    ),
  );

  say(1, "/slow");
  say(2, "/count");
  await expect.poll(texts).toEqual(["1"]);
  block.open();

  await expect.poll(texts).toEqual(["1", "2"]);
  expect(warnings).toEqual([expect.stringMatching(/runs again, in turn/)]);
});

test("a handler that runs again has its whole deadline again", async () => {
  const { start, say, texts, errors } = await setUp();
  const block = gate();
  const clock = vi.spyOn(performance, "now");
  onTestFinished(() => clock.mockRestore());
  let runs = 0;
  async function handler(request) {
    if (++runs > 1) await pause(50);
    else await block.opened.then(() => clock.mockReturnValue(performance.now() + 3_600_000));
    return count(request);
  }
  const routes = [
    ["/slow", { concurrent: true, handler }],
    ["/count", count],
  ];
  await start(makeApp(routes, { store: { initial } }));

  say(1, "/slow");
  say(2, "/count");
  await expect.poll(texts).toEqual(["1"]);
  block.open();

  await expect.poll(() => [texts(), errors]).toEqual([["1", "2"], []]);
});

test("no write is lost, however turns, values, functions, sessions and own keys interleave", async () => {
  const { start } = await setUp();
  const step = fc.record({
    chat: fc.integer({ min: 1, max: 6 }),
    concurrent: fc.boolean(),
    atomic: fc.boolean(),
    waitMs: fc.nat(3),
  });
  const handler = async ({ update, store, session, tx }) => {
    const { atomic, waitMs } = update.event.data;
    const own = (await tx.read("own")) ?? 0;
    await pause(waitMs);
    tx.write("own", atomic ? (old = 0) => old + 1 : own + 1);
    const next = (old) => ({ n: old.n + 1 });
    return atomic ? { setStore: next, setSession: next } : { setStore: next(store), setSession: next(session) };
  };
  const routes = [
    [({ update }) => update.event.data.concurrent, { handler, concurrent: true }],
    [() => true, handler],
  ];

  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 25, size: "max" }), async (steps) => {
      const app = makeApp(routes, { store: { initial }, session: { initial, key: () => "everyone" } });
      const server = await start(app, { concurrency: 3 });
      for (const data of steps) void server.emit({ name: "add", chat_id: data.chat, data });
      await expect.poll(() => server.health().totals.events).toBe(steps.length);
      const n = steps.length;
      expect([await server.readStore(), await server.readSession("everyone"), await server.read("own")]).toEqual([
        { n },
        { n },
        n,
      ]);
      await server.stop();
    }),
    { seed: 1, numRuns: 25 },
  );
});

test("without a router, handlers still take turns", async () => {
  const atom = { value: initial };
  let runs = 0;
  const app = wrapInvoke(
    wrapStore(({ store }) => pause(++runs % 2).then(() => ({ setStore: { n: store.n + 1 } })), { atom }),
  );
  await Promise.all(chats(20).map((chat) => app({ update: message(chat, "") })));
  expect([atom.value, runs]).toEqual([{ n: 20 }, 20]);
});

test("state is frozen to its depths, shared between updates, and leaves what it was made from alone", async () => {
  const made = { list: [1], set: new Set([1]), date: new Date(0), gone: undefined };
  const seen = [];
  const app = makeApp([[() => true, ({ store }) => void seen.push(store)]], { me, store: { initial: made } });
  await app({ update: message(1, "a") });
  await app({ update: message(2, "b") });

  const [store, again] = seen;
  expect(again).toBe(store);
  expect(store).toStrictEqual({ list: [1], set: new Set([1]), date: new Date(0) });
  for (const change of [() => store.list.push(2), () => store.set.add(2), () => store.date.setTime(1)])
    expect(change).toThrow(TypeError);
  expect(Object.isFrozen(made.list)).toBe(false);
});

test.each([
  [{ setStore: { users: [{ greet() {} }] } }, "store.users[0].greet cannot be stored because it is a function"],
  [{ setSession: () => ({ "a b": /x/ }) }, 'session["a b"] cannot be stored because it is an instance of RegExp'],
  [{ setStore: () => {} }, "The function given as setStore returned nothing"],
])("a bad value is refused by its path, and nothing is sent: %#", async (effect, text) => {
  const { client, update, texts } = await setUp();
  const app = makeApp([["/go", (request) => ({ ...reply(request.update, "hi"), ...effect })]]);
  await expect(app({ update: update(1, "/go"), client })).rejects.toThrow(text);
  expect(texts()).toEqual([]);
});

test("the EDN file is written before the calls go out, and opens in the next app", async () => {
  const { client, update, tg } = await setUp();
  const path = tempPath("new/bot.edn");
  const onDisk = [];
  tg.answer("sendMessage", () => onDisk.push(readEdn(path).n));
  const atom = { value: undefined };

  await makeApp([["/count", count]], { store: { path, initial } })({ update: update(1, "/count"), client });
  const next = makeApp([["/count", count]], { store: { path, initial, atom } });
  expect(atom.value).toEqual({ n: 1 });
  await next({ update: update(1, "/count"), client });

  expect([onDisk, atom.value]).toEqual([[1, 2], { n: 2 }]);
});

test("a malformed file makes makeApp throw, and is left as it is", () => {
  const path = tempPath("bot.edn");
  writeFileSync(path, "{:n 1\n :m");
  expect(() => makeApp([], { store: { path } })).toThrow(/bot\.edn.*line \d/s);
  expect(readFileSync(path, "utf8")).toBe("{:n 1\n :m");
});

test("while the file cannot be written nothing is sent or confirmed, and afterwards nothing is lost", async () => {
  const { start, say, texts, unconfirmed } = await setUp();
  const path = tempPath("data/bot.edn");
  const server = await start(makeApp([["/count", count]], { store: { path, initial } }));
  rmSync(dirname(path), { recursive: true });
  writeFileSync(dirname(path), "a file where the folder was");

  say(1, "/count");
  await expect.poll(() => server.health().state).toBe("degraded");
  expect([texts(), await unconfirmed()]).toEqual([[], 1]);
  rmSync(dirname(path));
  mkdirSync(dirname(path));

  await expect.poll(texts).toEqual(["1"]);
  expect(readEdn(path)).toEqual({ n: 1 });
});

test("store.path means the file even with a storage, and readEdn moves it in", async () => {
  const { start, say, texts } = await setUp();
  const [path, storage] = [tempPath("bot.edn"), sqliteStorage(tempPath("bot.db"))];
  const atom = { value: undefined };
  for (const [index, store] of [() => ({ path, initial }), () => ({ initial: readEdn(path) })].entries()) {
    const server = await start(makeApp([["/count", count]], { store: store() }), { storage });
    say(1, "/count");
    await expect.poll(texts).toHaveLength(index + 1);
    await server.stop();
  }

  await start(makeApp([], { store: { initial, atom } }), { storage });

  expect([texts(), readEdn(path)]).toEqual([["1", "2"], { n: 1 }]);
  await expect.poll(() => atom.value).toEqual({ n: 2 });
});

test("a session is a chat's; a business chat has its own, and an inline query has its user's", async () => {
  const seen = [];
  const note = ({ session }) => ({ setSession: { n: seen.push(session.n) && session.n + 1 } });
  const app = makeApp([[() => true, note]], { me, session: { initial } });
  const { from } = message(1, "").message;

  for (const update of [
    message(1, "a"),
    message(2, "a"),
    { business_message: { ...message(1, "a").message, business_connection_id: "b" } },
    { inline_query: { id: "q", from, query: "", offset: "" } },
  ]) {
    await app({ update });
  }

  expect(seen).toEqual([0, 0, 0, 1]);
  await expect(app({ update: { poll: { id: "1" } } })).rejects.toThrow(/no chat, user or key/);
});

test("a session goes back to its initial value after its time to live", async () => {
  const { start, say, texts } = await setUp();
  const note = ({ update, session }) => ({ ...reply(update, `${session.n}`), setSession: { n: 5 } });
  const server = await start(makeApp([[/./, note]], { session: { initial, ttlMs: 1_000 } }));
  say(1, "a");
  say(1, "b");
  await expect.poll(texts).toEqual(["0", "5"]);

  await expect.poll(() => server.readSession(1)).toBeUndefined();
  say(1, "c");

  await expect.poll(texts).toEqual(["0", "5", "0"]);
});

test("tx reads its own writes, deletes on undefined, and is listed by prefix from outside", async () => {
  const { start, say, texts } = await setUp();
  const fill = async ({ update, tx }) => {
    for (const index of chats(600)) tx.write(`item:${index}`, index);
    tx.write("item:1", undefined);
    tx.write("item:2", (old) => old * 10);
    tx.write("other", 1);
    return reply(update, `${await tx.read("item:1")} ${await tx.read("item:2")}`);
  };
  const server = await start(makeApp([["/fill", fill]]));
  say(1, "/fill");
  await expect.poll(texts).toEqual(["undefined 20"]);

  const keys = [];
  for await (const [key] of server.entries("item:")) keys.push(key);
  expect(keys).toEqual(
    chats(600)
      .slice(1)
      .map((index) => `item:${index}`)
      .sort(),
  );
});

test("a handler that throws leaves no write behind, even if middleware catches the error", async () => {
  const wrapForgiving = (handler) =>
    wrapTx(async (request) => {
      request.tx.write("outer", 1);
      await handler(request).catch(() => {});
      return { seen: [await request.tx.read("outer"), await request.tx.read("inner")] };
    });
  const fail = ({ tx }) => Promise.reject(tx.write("inner", 1));
  const app = makeApp([[() => true, fail]], { me, middleware: [wrapForgiving] });
  expect(await app({ update: message(1, "a") })).toEqual({ seen: [1, undefined] });
});

test.each([[""], [5], ["a\0b"], ["\ud800"], ["x".repeat(1025)]])(
  "a key that a storage could not keep is refused: %#",
  async (key) => {
    await expect(wrapTx(({ tx }) => tx.write(key, 1))({ update: message(1, "a") })).rejects.toThrow(
      /A state key must be/,
    );
  },
);
