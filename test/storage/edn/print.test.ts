import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseEdn, printEdn } from "../../../src/storage/edn/index.js";
import { parseWithLosses } from "../../../src/storage/edn/read.js";
import { storable } from "./support.js";

test("whatever state may hold reads back equal, with nothing reported lost", () => {
  fc.assert(
    fc.property(storable, (value) => {
      deepStrictEqual(parseWithLosses(printEdn(value), "test"), { value, losses: [] });
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("no proper beginning of a printed map is taken for a whole file", () => {
  fc.assert(
    fc.property(storable, fc.nat(), (value, cut) => {
      const text = printEdn({ value }).trimEnd();
      expect(() => parseEdn(text.slice(0, cut % text.length), "bot.edn")).toThrow(/"bot.edn" as EDN, line \d+/);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test.each([
  [{ a: 1, 7: 2, "007": 3, "-0": 4, "": 5, "a/b": 6 }, '{7 2, :a 1, "007" 3, "-0" 4, "" 5, :a/b 6}'],
  [{ "a 1 :admin true :b": 1 }, '{"a 1 :admin true :b" 1}'],
  [JSON.parse('{"__proto__": {"x": 1}}'), "{:__proto__ {:x 1}}"],
  [[Number.NaN, -Infinity, -0, 1e20, 5n, "\ud800"], '[##NaN ##-Inf -0.0 1e+20 5N "\\ud800"]'],
  [new Map([["a", 1]]), '#_:map {"a" 1}'],
  [new Date(0), '#inst "1970-01-01T00:00:00.000Z"'],
  [new Date(8.64e15), '#_:inst "+275760-09-13T00:00:00.000Z"'],
  [new Set([1, 2n]), "#{1 2N}"],
  [new Set([1, 1n]), "#_:set [1 1N]"],
  [
    new Set([
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ]),
    "#_:set [{:a 1, :b 2} {:b 2, :a 1}]",
  ],
  [new Set([{ 1: 0 }, new Map([[1, 0]])]), "#_:set [{1 0} #_:map {1 0}]"],
  [new Set([new Set([[], []]), [[], []]]), "#_:set [#_:set [[] []] [[] []]]"],
  [
    new Map([
      [[], 1],
      [[], 2],
    ]),
    "#_:map [[] 1, [] 2]",
  ],
])("%o is written as %s", (value, text) => {
  expect(printEdn(value)).toBe(`${text}\n`);
  deepStrictEqual(parseEdn(text, "test"), value);
});

test("what does not fit a line gets a line for each entry", () => {
  const user = (name) => ({ name, since: new Date(0) });
  expect(printEdn({ n: 2, users: { 1: user("Ada"), 2: user("Bo") } })).toBe(`{:n 2
 :users
 {1 {:name "Ada", :since #inst "1970-01-01T00:00:00.000Z"}
  2 {:name "Bo", :since #inst "1970-01-01T00:00:00.000Z"}}}
`);
});

test.each([
  ["arrays", (inner) => [inner]],
  [
    "Maps whose keys repeat",
    (inner) =>
      new Map([
        [1, inner],
        [1n, 0],
      ]),
  ],
])("the deepest %s that state may hold read back", (_, wrap) => {
  const deepest = Array.from({ length: 200 }).reduce(wrap, 0);
  deepStrictEqual(parseEdn(printEdn(deepest), "test"), deepest);
  expect(() => printEdn(wrap(deepest))).toThrow("nested over 200 deep");
});

test("100,000 keys, a huge key and a huge text read back", () => {
  const value = Object.fromEntries(Array.from({ length: 100_000 }, (_, n) => [`k${n}`, n]));
  value["k".repeat(100_000)] = "\n".repeat(500_000);
  deepStrictEqual(parseEdn(printEdn(value), "test"), value);
});
