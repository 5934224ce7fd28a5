import { once } from "node:events";
import { existsSync, readFileSync, renameSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { botWith, project } from "./setup.js";

// A session needs the one copy of tg-ring: another's middleware would not know the server's request.
const counter = (extension: string) => `import { makeApp, on, reply } from "tg-ring";
import { word } from "./lib/word${extension}";
await Promise.resolve();
const app = makeApp(
  [[on("text"), ({ update, session }) => ({ ...reply(update, word + session.n), setSession: { n: session.n + 1 } })]],
  { session: { initial: { n: 1 } } },
);
`;

test.each([
  ["bot.ts", "export { app }", '{ "type": "module" }', ".js"],
  ["bot.ts", "export default app", '{ "type": "commonjs" }', ""],
  ["bot.js", "export { app }", "{}", ".js"],
])("%s with `%s` under %s reloads with what it imports, and keeps its state", async (file, line, json, extension) => {
  const word = `lib/word${file.slice(-3)}`;
  const { play, save } = project({
    "package.json": json,
    [file]: counter(extension) + line,
    [word]: 'export const word = "one ";',
  });
  const { say, reloaded } = await play(file);
  expect(await say("hi")).toBe("one 1");

  save(word, 'export const word = "two ";');
  await reloaded(1);
  expect(await say("hi")).toBe("two 2");
});

test("a project without type: module keeps require and __dirname, and what it requires is reloaded", async () => {
  const { play, save, folder } = project({
    "package.json": "{}",
    "bot.ts": botWith('[on("text"), ({ update }) => reply(update, require("./word.json") + __dirname + word)]').replace(
      "\n",
      '\nconst word = require("./word.cjs");\n',
    ),
    "word.json": '"in "',
    "word.cjs": 'module.exports = "!";',
  });
  const { say, reloaded } = await play();
  expect(await say("hi")).toBe(`in ${folder}!`);

  save("word.cjs", 'module.exports = "?";');
  await reloaded(1);
  expect(await say("hi")).toBe(`in ${folder}?`);
});

test.each([
  ["imported", '{ "type": "module" }', 'import word from "late";', undefined],
  ["imported, by npm,", '{ "type": "module" }', 'import word from "late";', "node_modules/.package-lock.json"],
  ["another's peer", '{ "type": "module" }', 'import word from "host";', undefined],
  ["required", "{}", 'const word = require("late");', "node_modules/.package-lock.json"],
])("a package that is %s loads once it is installed", async (_, json, line, marker) => {
  const saying = (text: string) => botWith(`[on("text"), ({ update }) => reply(update, ${text})]`);
  const { play, save } = project({
    "package.json": json,
    "bot.ts": saying('"old"'),
    "node_modules/host/package.json": '{ "type": "module", "exports": "./index.js" }',
    "node_modules/host/index.js": 'export { default } from "./inner.js";',
    "node_modules/host/inner.js": 'export { default } from "late";',
    ...(marker && { [marker]: "{}" }),
  });
  const { say, problem, view } = await play();
  save("bot.ts", `${line}\n${saying("word")}`);
  await problem().toContain("late");

  save("node_modules/late/late.min.js", 'module.exports = "new";');
  save("node_modules/late/package.json", '{ "name": "late", "main": "late.min.js" }');
  if (marker) save(marker, '{ "late": 1 }');
  await expect.poll(async () => (await view()).problem).toBeUndefined();
  expect(await say("hi")).toBe("new");
});

test("the bot's server options are followed and reloaded, but its storage is left alone", async () => {
  const bot = (options: string) => `import { sqliteStorage } from "tg-ring/sqlite";
    ${botWith('[on("document"), ({ update, album }) => reply(update, "Files: " + (album?.length ?? 1))]')}
    export const serverOptions = { storage: sqliteStorage("live.db"), ${options} };`;
  const { play, save, folder, runTest } = project({ "bot.ts": bot("") });
  const { act, last, post, reloaded, problem } = await play();
  const files = ["a", "b"].map((name) => ({ name, base64: "AA==" }));
  await act({ type: "attach", caption: "", files });
  expect((await last()).text).toBe("Files: 1");

  save("bot.ts", bot("albumWaitMS: 500"));
  await problem().toContain("albumWaitMS");
  save("bot.ts", bot("albumWaitMs: 500"));
  await reloaded(1);
  await act({ type: "attach", caption: "", files });
  expect((await last()).text).toBe("Files: 2");

  const copied = await post("test");
  expect(copied.source).toContain('"Files: 2"');
  expect(await runTest(copied)).toMatchObject({ code: 0 });
  expect(existsSync(join(folder, "live.db"))).toBe(false);
});

test("a broken save is shown while the last good bot runs on, until it is mended", async () => {
  const saying = (text: string) => botWith(`[on("text"), ({ update }) => reply(update, ${text})]`);
  const { play, save, folder } = project({ "bot.ts": saying('"old"') });
  const { say, problem, reloaded, view } = await play();

  save("bot.ts", "export const app = (;");
  await problem().toMatch(/bot\.ts:1:\d+.*Unexpected ";"/);
  save("plain.js", "export const a = 1;\nlet b = (;");
  save("bot.ts", 'import "./plain.js";');
  await problem().toMatch(/^plain\.js:2\n.*Unexpected token/s);
  save("bot.ts", "export const bot = 1;");
  await problem().toContain("It exports no app");
  save("bot.ts", `import word from "./later.json";\n${saying("word")}`);
  await problem().toContain("later.json");
  expect(await say("hi")).toBe("old");

  save("later.json", '"new"');
  await reloaded(1);
  expect((await view()).problem).toBeUndefined();
  expect(await say("hi")).toBe("new");

  save("draft", `${saying('"renamed"')} Promise.reject(new Error("stray"));`);
  renameSync(join(folder, "draft"), join(folder, "bot.ts"));
  await problem().toContain("stray");
  expect(await say("hi")).toBe("renamed");
});

test.each([
  ["is missing", undefined, 'There is no file "bot.ts"'],
  ["exports no app", "export const app = {}; setInterval(() => {}, 1000);", "export const app = makeApp(routes)"],
  ["throws", '\nthrow new Error("no config");', /Cannot load bot\.ts\. no config\n\s+at .*bot\.ts:2:7\)?\n$/],
  ["starts polling", `${botWith("")} await tg.poll(tg.makeClient(), app);`, "call poll() in another, such as main.ts"],
])("a module that %s ends the command with the reason", async (_, source, reason) => {
  const { code, output } = await project(source ? { "bot.ts": source } : {}).fail("bot.ts", "--port", "0");
  expect(output).toMatch(reason);
  expect(code).toBe(1);
});

test("the bot gets no token and no client of its own, and a busy port is named", async () => {
  const requests: unknown[] = [];
  const telegram = createServer((request, response) => response.end(`${requests.push(request.url)}`));
  await once(telegram.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void telegram.close());
  const { port } = telegram.address() as { port: number };
  const { play, fail } = project({
    "bot.ts": botWith(`["/token", ({ update }) => reply(update, String(process.env.BOT_TOKEN))],
      ["/own", () => tg.makeClient({ token: "1:a", baseUrl: "http://127.0.0.1:${port}" }).invoke({ op: "getMe" })]`),
  });
  const { say, view } = await play("bot.ts", { env: { BOT_TOKEN: "1:made-up" } });

  expect(await say("/token")).toBe("undefined");
  await say("/own");
  expect((await view()).traces.at(-1).errors).toEqual([expect.stringContaining("offline in the playground")]);
  expect(requests).toEqual([]);
  expect(await fail("bot.ts", "--port", `${port}`)).toEqual({ code: 1, output: expect.stringContaining("is in use") });
});

test("store.path is read but never written, and a copied test leaves it as it was", async () => {
  const { play, folder, runTest } = project({
    "bot.edn": "{:n 7}",
    "bot.ts": botWith(
      '["/n", ({ update, store }) => ({ ...reply(update, "n=" + store.n), setStore: { n: store.n + 1 } })]',
      '{ store: { path: "bot.edn", initial: { n: 0 } } }',
    ),
  });
  const { say, post } = await play();
  expect([await say("/n"), await say("/n")]).toEqual(["n=7", "n=8"]);

  const copied = await post("test");
  expect(copied.source).toContain('"n=8"');
  expect(await runTest(copied)).toEqual({ code: 0, output: expect.stringContaining("# pass 1") });
  expect(readFileSync(join(folder, "bot.edn"), "utf8")).toBe("{:n 7}");

  await post("reset");
  expect(await say("/n")).toBe("n=7");
});
