import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { botWith, project, ROOT } from "./setup.js";

const showing = (code: string) =>
  `${botWith('[on("text"), ({ update }) => reply(update, JSON.stringify(shown))]')}${code}`;
const tsconfig = (compilerOptions: object) => `// A comment.\n${JSON.stringify({ compilerOptions })}`;
const shownBy = async ({ play }, file = "bot.ts") => JSON.parse(await (await play(file)).say("hi"));

test("TypeScript that is more than types is compiled", async () => {
  const files = {
    "types.ts": "export interface Shape { n: number }\nexport const enum Size { S = 3 }",
    "tag.tsx": "const h = (tag: string) => tag;\nexport const tag = <b />;",
    "tsconfig.json": tsconfig({ jsx: "react", jsxFactory: "h" }),
    "bot.ts": showing(`import { Shape, Size } from "./types.js";
      import { tag } from "./tag.js";
      enum Colour { Red, Green }
      namespace Units { export const metre = 100; }
      abstract class Base { abstract n: number; }
      class Box extends Base implements Shape { unset?: string; constructor(readonly n: number) { super(); } }
      let closed = false;
      { using door = { [Symbol.dispose]: () => (closed = true) }; }
      const here = import.meta.resolve("node:fs") + import.meta.filename.slice(-6);
      const shown = [Colour[1], Size.S, Units.metre, Object.keys(<Shape>new Box(2)).sort(), tag, closed, here] satisfies unknown;`),
  };
  expect(await shownBy(project(files))).toEqual(["Green", 3, 100, ["n", "unset"], "b", true, "node:fsbot.ts"]);
});

test("imports are found as TypeScript finds them", async () => {
  const names = ["bare", "folder", "stale", "mts", "alias", "based", "hash", "dotted", "deep", "source"];
  const paths = ["./bare", "./folder", "./stale.js", "./m.mjs", "@lib/alias", "lib/based", "#hash.js", "./a.b"];
  const imports = [...paths, "plain/deep", "typed"].map((path, index) => `import ${names[index]} from "${path}";`);
  const sources = ["bare.ts", "folder/index.ts", "stale.ts", "m.mts", "lib/alias.ts", "lib/based.ts", "lib/hash.ts"];
  const files = [...sources, "a.b.ts", "node_modules/plain/deep.js", "node_modules/typed/source.ts"];
  const found = project({
    ...Object.fromEntries(files.map((file, index) => [file, `export default "${names[index]}";`])),
    "package.json": '{ "type": "module", "imports": { "#*": "./lib/*" } }',
    "base.json": tsconfig({ baseUrl: ".", paths: { "@lib/*": ["./lib/*"] } }),
    "tsconfig.json": '{ "extends": "./base.json" }',
    "stale.js": 'export default "compiled long ago";',
    "node_modules/plain/package.json": '{ "type": "module" }',
    "node_modules/typed/package.json": '{ "type": "module", "exports": "./index.ts" }',
    "node_modules/typed/index.ts": 'export { default } from "./source";',
    "data.json": '{ "key": 1 }',
    "bot.ts": showing(`${imports.join("\n")}
      import { key } from "./data.json";
      import data from "./data.json" with { type: "json" };
      const shown = [${names}, key, data, (await import("./bare")).default];`),
  });
  expect(await shownBy(found)).toEqual([...names, 1, { key: 1 }, "bare"]);
});

test("an older CommonJS project keeps its decorators, its order of fields and its requires", async () => {
  const files = {
    "package.json": "{}",
    "tsconfig.json": tsconfig({ target: "es2020", module: "commonjs", experimentalDecorators: true }),
    "shape.ts": "export interface Shape {}",
    "bot.ts": showing(`import path = require("node:path");
      import { Shape } from "./shape";
      const seen: string[] = [];
      const note = (name: string) => (..._: unknown[]) => void seen.push(name);
      const doubled = (target: object, key: string) =>
        void Object.defineProperty(target, key, { set(n) { this.twice = n * 2; } });
      class Base { kept = "kept"; }
      class Plain extends Base { own = 1; }
      @note("class") class Box extends Base {
        kept!: string;
        @note("field") next: number = this.n + 1;
        @doubled half = 4;
        constructor(private n: number) { super(); }
        @note("method") fit(@note("parameter") shape: Shape) {}
      }
      const shown = [new Box(1), new Plain(), seen.sort(), path.basename(__filename)];`),
  };
  expect(await shownBy(project(files))).toEqual([
    { kept: "kept", n: 1, next: 2, twice: 8 },
    { kept: "kept", own: 1 },
    ["class", "field", "method", "parameter"],
    "bot.ts",
  ]);
});

test("under verbatimModuleSyntax an unused import still runs, and a .cts file may assign its exports", async () => {
  const files = {
    "package.json": '{ "type": "module" }',
    "tsconfig.json": tsconfig({ verbatimModuleSyntax: true }),
    "first.ts": 'globalThis.ran = ["first"]; export const unused = 1;',
    "second.ts": 'globalThis.ran.push("second"); export type Shape = {};',
    "types.ts": 'globalThis.ran.push("types"); export type Kind = {};',
    "whole.cts":
      'import type { Kind } from "./types"; import path = require("node:path"); export = path.basename("a/b");',
    "named.cts": "const n: number = 2; module.exports = { n };",
    "bot.ts": showing(`import { unused } from "./first.js";
      import { type Shape } from "./second.js";
      import type { Kind } from "./types.js";
      import whole from "./whole.cts";
      import { n } from "./named.cts";
      const shown = [globalThis.ran, whole, n];`),
  };
  expect(await shownBy(project(files))).toEqual([["first", "second"], "b", 2]);
});

test("standard decorators ask for tsx, and work with it", async () => {
  const decorated = project({
    "bot.ts": showing(`let shown;
      class Box { @((_, context) => void (shown = context.kind)) fit() {} }`),
  });
  expect((await decorated.fail("bot.ts")).output).toMatch(/bot\.ts.*decorators.*npm install --save-dev tsx/s);

  mkdirSync(join(decorated.folder, "node_modules"));
  symlinkSync(join(ROOT, "node_modules/tsx"), join(decorated.folder, "node_modules/tsx"));
  expect(await shownBy(decorated)).toBe("method");
});

test("an error is placed in the source, not in what it was compiled to", async () => {
  const { fail } = project({
    "package.json": "{}",
    "lib/check.ts": 'enum A { B }\n\ntype C = A;\nexport function check(a: C): never { throw new Error("no"); }',
    "bot.ts": 'import { check } from "./lib/check";\ninterface D {}\nconst d: D = check(0);',
  });
  expect((await fail("bot.ts")).output).toMatch(/at check \(lib\/check\.ts:4:44\)\n.*bot\.ts:3:14/);
});
