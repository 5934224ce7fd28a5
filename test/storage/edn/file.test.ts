import fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { openEdnFile, readEdn } from "../../../src/storage/edn/index.js";
import { recordingLogger, tempFolder } from "./support.js";

function setUp(text?) {
  const path = join(tempFolder(), "bot.edn");
  if (text !== undefined) fs.writeFileSync(path, text);
  const logger = recordingLogger();
  return { path, warnings: logger.warnings, open: (other = path) => openEdnFile(other, logger) };
}

test("no file is undefined, nil is null, and a missing folder is made", async () => {
  const { path, open } = setUp();
  const nested = join(dirname(path), "a/b/bot.edn");
  const file = open(nested);
  expect(file.value).toBeUndefined();
  await file.save(null);
  expect(open(nested).value).toBeNull();
});

test.each(["", "{:n 1", "{:n 1}}"])("%j is refused, untouched and not left locked", (text) => {
  const { path, open } = setUp(text);
  expect(open).toThrow(/bot.edn" as EDN, line 1: .* repair it/);
  expect(fs.readdirSync(dirname(path))).toEqual(["bot.edn"]);
  expect(fs.readFileSync(path, "utf8")).toBe(text);
});

test("overlapping saves land in order, with no warning", async () => {
  const { path, open, warnings } = setUp("{:n -1}");
  const file = open();
  await Promise.all(Array.from({ length: 20 }, (_, n) => file.save({ n, padding: "x".repeat((20 - n) * 5000) })));
  expect(readEdn(path).n).toBe(19);
  expect(warnings).toEqual([]);
});

test("a save keeps the mode, and follows a symlink even to a file not yet made", async () => {
  const { path, open } = setUp();
  const link = join(dirname(path), "link.edn");
  fs.symlinkSync("bot.edn", link);
  await open(link).save(1);
  fs.chmodSync(path, 0o660);
  await open(link).save(2);
  expect(fs.lstatSync(link).isSymbolicLink()).toBe(true);
  expect([readEdn(path), fs.statSync(path).mode & 0o777]).toEqual([2, 0o660]);
});

test("a failed save names the file, and does not hold up the next", async () => {
  const { path, open } = setUp();
  const file = open();
  fs.mkdirSync(path);
  await expect(file.save(1)).rejects.toThrow(/Cannot save ".*bot.edn"/);
  expect(fs.readdirSync(`${path}.lock`)).toHaveLength(1);
  fs.rmdirSync(path);
  await file.save(2);
  await expect(file.save({ f() {} })).rejects.toThrow("value.f cannot be stored");
  expect(readEdn(path)).toBe(2);
});

test.each([
  ["{:a :b}", "a keyword value"],
  ['#uuid "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"', "a #uuid"],
  ["(1)", "a list"],
  ["[a]", "a symbol"],
  ["\\a", "a character"],
  ["1.0", "a whole floating-point number"],
  ["9007199254740993", "an integer past 2^53 without N"],
  ["1.5M", "an exact decimal"],
  ['{"a" 1}', "a string key"],
  ["{:1 1}", "a keyword key"],
  ['#inst "2020-01-01T00:00:00.0001Z"', "a time finer than a millisecond"],
  ["1 ; why", "a comment"],
  ["[#_1]", "a form after #_"],
])("the first save keeps %s, for %s", async (text, what) => {
  const { open, warnings } = setUp(text);
  const file = open();
  expect(warnings).toEqual([]);
  await file.save(file.value);
  await file.save(file.value);
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining(`${what} (line 1)`)]);
  expect(fs.readFileSync(warnings[0].copy, "utf8")).toBe(text);
});

test("each edit made while the bot runs is kept, as private as the file", async () => {
  const { path, open, warnings } = setUp("{:n 1}");
  fs.chmodSync(path, 0o600);
  const file = open();
  for (const edit of ["{:n 7}", "{:n "]) {
    fs.writeFileSync(path, edit);
    await file.save({ n: 2 });
  }
  expect(warnings.map(({ copy }) => fs.readFileSync(copy, "utf8"))).toEqual(["{:n 7}", "{:n "]);
  expect(warnings[0].message).toContain("changed by someone else");
  expect(fs.statSync(warnings[0].copy).mode & 0o777).toBe(0o600);
  expect(readEdn(path)).toEqual({ n: 2 });
});

test("two apps in one process can both open the file, and neither loses the other's save", async () => {
  const { path, open, warnings } = setUp();
  const [first, second] = [open(), open()];
  await Promise.all([first.save("first"), second.save("second")]);
  expect([readEdn(path), ...warnings.map(({ copy }) => readEdn(copy))].sort()).toEqual(["first", "second"]);
});

test("a folder removed while the bot runs is made again", async () => {
  const { path, open } = setUp("1");
  const file = open();
  fs.rmSync(dirname(path), { recursive: true });
  await file.save(2);
  expect(readEdn(path)).toBe(2);
});
