import { readFileSync, writeFileSync } from "node:fs";
import { makeApp, readEdn, reply, task } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { sqliteStorage } from "tg-ring/sqlite";
import { afterAll, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { cli } from "../cli/run.js";
import { setUp, tempPath } from "../serving.js";
import { startCluster } from "../storage/postgres/cluster.js";

const cluster = await startCluster();
afterAll(cluster.stop);

const FIRST = { initial: { euros: 0 } };
const toCents = ({ euros }) => ({ cents: euros * 100 });
const SECOND = { initial: { cents: 0, hour: 9 }, migrate: [toCents] };
const UPGRADED = { cents: 300, hour: 9 };
const CENTS = z.object({ cents: z.number() });
const SCHEMAS = [
  { kind: "sync", schema: CENTS.transform(() => "not used") },
  { kind: "async", schema: CENTS.refine(async () => true) },
];

const look = task("look", { run: (_, { store, session }) => ({ store, session }) });

/** Each text is JSON to merge into the state that `options` describe. */
function makeShaped(effect, options, seen = []) {
  const merge = ({ update }) => ({
    ...reply(update, "saved"),
    [effect]: (old) => ({ ...old, ...JSON.parse(update.message.text) }),
  });
  const see = ({ store, session }) => void seen.push({ store, session });
  return makeApp(
    [
      [look.done, ({ update, match }) => see(match.result) ?? reply(update, "seen")],
      [
        (request) => request.update.message?.text === "look" && !see(request),
        (request) => see(request) ?? look.start(),
      ],
      [/^\{/, merge],
    ],
    { ...options, tasks: [look] },
  );
}

/** Deploys one version after another, on the same storage. */
async function setDeploys(name, { path = undefined, storage = undefined }) {
  const tools = await setUp();
  const seen = [];
  let server;
  async function deploy(shape) {
    await server?.stop();
    const options = path ? { ...shape, path } : shape;
    const app = makeShaped(name === "store" ? "setStore" : "setSession", { [name]: options }, seen);
    server = await tools.start(app, { storage: storage?.() });
    return server;
  }
  async function send(text, chat = 1) {
    const answers = () => tools.texts().length + tools.errors.length;
    const before = answers();
    tools.say(chat, typeof text === "string" ? text : JSON.stringify(text));
    await expect.poll(answers).toBeGreaterThan(before);
  }
  const read = () => (name === "store" ? server.readStore() : server.readSession(1));
  await deploy(FIRST);
  await send({ euros: 3 });
  return { ...tools, deploy, send, read, stop: () => server.stop(), seen: () => seen.map((state) => state[name]) };
}

const onSqlite = (file = tempPath("bot.db")) => ({ file, storage: () => sqliteStorage(file) });
const onPostgres = () => cluster.freshUrl().then((url) => ({ storage: () => postgresStorage(url) }));
const inFile = () => ({ path: tempPath("bot.edn") });

describe.each([
  { name: "store", where: "in a file", place: inFile },
  { name: "store", where: "in a file beside SQLite", place: () => ({ ...inFile(), ...onSqlite() }) },
  { name: "store", where: "in SQLite", place: onSqlite },
  { name: "session", where: "in SQLite", place: onSqlite },
  { name: "store", where: "in PostgreSQL", place: onPostgres },
  { name: "session", where: "in PostgreSQL", place: onPostgres },
])("a $name $where", ({ name, place }) => {
  test("goes through each new step once, for every reader, and a rollback leaves it alone", async () => {
    const { deploy, send, read, seen } = await setDeploys(name, await place());
    const atom = { value: undefined };
    await deploy(name === "store" ? { ...SECOND, atom } : SECOND);
    expect([await read(), atom.value]).toEqual([UPGRADED, name === "store" ? UPGRADED : undefined]);
    await send("look");
    expect(seen().slice(-3)).toEqual([UPGRADED, UPGRADED, UPGRADED]);
    await send({ hour: 7 });

    const rollBack = () => deploy(FIRST).then(() => send({ euros: 1 }).then(read));
    await expect(rollBack()).rejects.toThrow(/later version.*had 1 steps where this has 0/);

    const double = (old) => ({ ...old, cents: old.cents * 2 });
    await deploy({ ...SECOND, migrate: [toCents, double] });
    await send({});
    await deploy({ initial: { ...SECOND.initial, credits: 5 }, migrate: [toCents, double] });
    expect(await read()).toEqual({ cents: 600, hour: 7, credits: 5 });
  });

  test.each(SCHEMAS)("is checked by a $kind schema, when written and when loaded", async ({ schema }) => {
    const { deploy, send, read, errors, texts } = await setDeploys(name, await place());
    await deploy({ ...SECOND, schema });
    await send({ cents: "3000" });
    await send({ hour: 7 });
    expect(errors).toMatchObject([{ message: expect.stringContaining(`${name}.cents`) }]);
    expect([await read(), texts().length]).toEqual([{ cents: 300, hour: 7 }, 2]);

    await deploy(SECOND);
    await send({ cents: "3000" });
    await expect(deploy({ ...SECOND, schema }).then(read)).rejects.toThrow(`${name}.cents`);
  });
});

describe("sessions", () => {
  test("lack a new key, with one warning, until migrate is given", async () => {
    const { deploy, send, read, warnings } = await setDeploys("session", onSqlite());
    const initial = { euros: 0, hour: 9 };
    await deploy({ initial });
    for (const _ of [1, 2]) await send({});
    expect([await read(), warnings]).toEqual([{ euros: 3 }, [expect.stringMatching(/"hour".*migrate: \[\]/)]]);
    await deploy({ initial, migrate: [] });
    expect(await read()).toEqual({ euros: 3, hour: 9 });
  });

  test("that start from initial need no step, and old ones keep their count as their group moves", async () => {
    const { deploy, send, say } = await setDeploys("session", onSqlite());
    await send({ euros: 4 }, -5);
    const server = await deploy(SECOND);
    await send({ cents: 7 }, 2);
    say(-5, "", { migrate_to_chat_id: -1000000000005 });
    await expect.poll(() => server.readSession(-1000000000005)).toBeDefined();
    const all = {};
    for await (const [key, value] of (await deploy(SECOND)).entries("session:")) all[key] = value;
    expect(all).toEqual({
      "session:1": UPGRADED,
      "session:2": { cents: 7, hour: 9 },
      "session:-1000000000005": { cents: 400, hour: 9 },
    });
  });

  test("are not overwritten by a version that has no session option", async () => {
    const { deploy, send, read, errors } = await setDeploys("session", onSqlite());
    await deploy(SECOND);
    await send({});
    await deploy(undefined);
    await send({ euros: 1 });
    await deploy(SECOND);
    expect([await read(), errors]).toMatchObject([UPGRADED, [{ message: expect.stringContaining("later version") }]]);
  });

  test.each([
    { step: () => JSON.parse("{"), says: "session.migrate[0] failed" },
    { step: () => {}, says: "session.migrate[0] returned nothing" },
    { step: async (old) => old, says: "session.migrate[0]" },
  ])("are untouched by a bad step: $says", async ({ step, says }) => {
    const { deploy, send, read, errors } = await setDeploys("session", onSqlite());
    await deploy({ ...SECOND, migrate: [step] });
    await send({ hour: 7 });
    await deploy(FIRST);
    expect([await read(), errors]).toMatchObject([{ euros: 3 }, [{ message: expect.stringContaining(says) }]]);
  });
});

describe("a store's count of steps", () => {
  test("is in a comment of the file, so a backup has its own", async () => {
    const { path } = inFile();
    const { deploy, send, read, stop } = await setDeploys("store", { path });
    await stop();
    const backup = readFileSync(path);
    await deploy(SECOND);
    await send({ hour: 7 });
    await stop();
    expect(readFileSync(path, "utf8")).toMatch(/^\{:cents 300, :hour 7\}\n;; tg-ring steps 1 [^\n]*\n$/);
    writeFileSync(path, backup);
    await deploy(SECOND);
    expect(await read()).toEqual(UPGRADED);
  });

  test.each([
    { text: "{:euros 3}\n;; tg-ring steps 0\n" },
    { text: "{:cents 300}\n;; tg-ring steps 1\n" },
    { text: "{:cents 300, :hour 9}\n" },
  ])("follows $text into a storage, and out again", async ({ text }) => {
    const [{ path }, { file, storage }] = [inFile(), onSqlite()];
    const { start, say, texts } = await setUp();
    const migrate = [toCents, vi.fn((old) => ({ ...old, hour: 9 }))];
    writeFileSync(path, text);
    const app = makeShaped("setStore", { store: { initial: readEdn(path), migrate } });
    const server = await start(app, { storage: storage() });
    say(1, "{}");
    await expect.poll(texts).toEqual(["saved"]);
    await server.stop();
    migrate[1].mockClear();

    writeFileSync(path, (await cli(["export", file, "--key", "store"])).out);
    const again = await start(makeShaped("setStore", { store: { path, migrate } }));
    expect([await again.readStore(), migrate[1].mock.calls]).toEqual([UPGRADED, []]);
  });

  test("is copied from SQLite to PostgreSQL", async () => {
    const [{ file, storage }, url] = [onSqlite(), await cluster.freshUrl()];
    const { deploy, send, stop, start } = await setDeploys("store", { storage });
    await deploy(SECOND);
    await send({});
    await stop();
    await cli(["copy", file], url);
    const server = await start(makeShaped("setStore", { store: SECOND }), { storage: postgresStorage(url) });
    expect(await server.readStore()).toEqual(UPGRADED);
  });
});

test.each(SCHEMAS)("a file that fails a $kind schema stops the start, untouched", async ({ schema }) => {
  const [{ path }, { start }] = [inFile(), await setUp()];
  writeFileSync(path, '{:cents "3000"} ; by Ann');
  const starting = async () => start(makeShaped("setStore", { store: { path, schema } }));
  await expect(starting()).rejects.toThrow(/bot\.edn.*store\.cents/);
  expect(readFileSync(path, "utf8")).toBe('{:cents "3000"} ; by Ann');
});

test("no write is lost while a schema takes its time", async () => {
  const { start, say, texts } = await setUp();
  const handler = ({ update }) => ({ ...reply(update, "paid"), setStore: ({ cents }) => ({ cents: cents + 1 }) });
  const schema = CENTS.refine(() => new Promise((resolve) => setImmediate(resolve, true)));
  for (let chat = 1; chat <= 30; chat++) say(chat, "pay");
  const store = { initial: { cents: 0 }, schema };
  const server = await start(makeApp([[/./, { concurrent: true, handler }]], { store }));
  await expect.poll(texts).toHaveLength(30);
  expect(await server.readStore()).toEqual({ cents: 30 });
});
