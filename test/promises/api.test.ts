import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { buildPackage, root, tsc } from "./build.js";
import { printApi, readApi } from "./declarations.js";

const fixtures = join(root, "test/fixtures");
const releases = readdirSync(fixtures).filter((name) => name.startsWith("programs-"));
const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

let built;
let api;
beforeAll(() => {
  built = buildPackage();
  api = readApi(built);
});
afterAll(() => built && rmSync(built, { recursive: true, force: true }));

function compile(folder, release) {
  cpSync(join(fixtures, release), join(folder, release), { recursive: true });
  return tsc(join(folder, release));
}

// After an addition, update with `npx vitest run test/promises/api -u`, and read the diff.
test("the emitted declarations are the ones that were promised", async () => {
  await expect(printApi(api)).toMatchFileSnapshot("api.txt");
});

test("the public API has no any", () => {
  expect(api.declarations.filter((text) => /[^"\w]any[^"\w:?]/.test(text))).toEqual([]);
});

test("the manual names every exported function", () => {
  const manual = filesIn(join(root, "docs"), ".md").map((page) => readFileSync(page, "utf8"));
  const words = new Set(manual.join(" ").split(/\W+/));
  const values = api.exports.flatMap(({ names }) => names).filter((name) => !name.startsWith("type "));
  expect(values.filter((name) => !words.has(name))).toEqual([]);
});

describe.each(releases)("%s", (release) => {
  test("compile against this build", () => {
    expect(compile(built, release)).toBe("");
  });

  test.each(readdirSync(join(fixtures, release)).filter((name) => name.endsWith(".ts")))("%s runs", async (name) => {
    const cwd = join(built, release);
    const { stdout } = await promisify(execFile)(process.execPath, [name.replace(/ts$/, "js")], { cwd });
    expect(stdout).toMatch(/^passed$/m);
  });
});

describe("the checks themselves", () => {
  /** A copy of the build whose declarations went through `edit`. */
  function editedBuild(edit) {
    const folder = mkdtempSync(join(built, "edited-"));
    for (const name of ["package.json", "dist"]) cpSync(join(built, name), join(folder, name), { recursive: true });
    for (const file of filesIn(join(folder, "dist"), ".d.ts")) writeFileSync(file, edit(readFileSync(file, "utf8")));
    return folder;
  }

  test.each([
    ["a function's parameter", "function sqliteStorage(path: string", "function sqliteStorage(path: URL"],
    ["a call signature", "Handler<R = BotRequest> = (request: R)", "Handler<R = BotRequest> = (request: R, next: R)"],
    ["a constructor", "constructor(op: string, refusal", "constructor(op: number, refusal"],
    ["a type that is not exported", "onEnd(): void;", "onEnd(complete: boolean): void;"],
    ["an interface that users implement", "interface Tx {", "interface Tx { commit(): void;"],
  ])("a change to %s fails the snapshot and a released program", (_, before, after) => {
    const folder = editedBuild((text) => text.replace(before, after));
    expect(printApi(api)).not.toContain(after);
    expect(printApi(readApi(folder))).toContain(after);
    expect(compile(folder, "programs-0.1.0")).toMatch(/^[\w-]+\.ts\(\d+,\d+\): error/m);
  });

  test("renaming a file changes nothing", () => {
    const folder = editedBuild((text) => text.replaceAll('/spec.js"', '/zebra.js"'));
    renameSync(join(folder, "dist/src/spec.d.ts"), join(folder, "dist/src/zebra.d.ts"));
    expect(readApi(folder)).toEqual(api);
  });
});
