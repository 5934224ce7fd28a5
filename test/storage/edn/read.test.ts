import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseEdn, printEdn, readEdn } from "../../../src/storage/edn/index.js";
import { tempFolder } from "./support.js";

function readBytes(bytes) {
  const path = join(tempFolder(), "bot.edn");
  writeFileSync(path, bytes);
  return readEdn(path);
}

test("a file that Clojure wrote", () => {
  expect(readEdn(new URL("../../fixtures/written-by-clojure.edn", import.meta.url))).toEqual({
    users: { 42: { "user/name": 'Zoë "Z"\n😀', "user/role": "admin" }, "-1001234567890": null },
    id: "f81d4fae-7dec-11d0-a765-00a0c91e6bf6",
    since: new Date("2024-02-29T10:30:45.123Z"),
    tags: new Set(["a", "b", 3]),
    queue: [1, "two", [3]],
    characters: [...'a\n (,;"\\é'],
    numbers: [1, 1.5, 1e21, 1e-7, -0, 5n, 2n ** 63n - 1n, Infinity, -Infinity, Number.NaN],
    grid: new Map([
      [[0, 1], true],
      [null, false],
      [1.5, "x"],
    ]),
    "a b": {},
  });
});

test.each([
  ["nil", null],
  ["false", false],
  ["; note\r{:a;note\n1,,, :b\u00a02} ; no newline", { a: 1, b: 2 }],
  ["#_ 0 {#_#_ :x [1 #_2] :a #_:old 1 #_ :z} #_ 9", { a: 1 }],
  ["[#_#_:map {:a 1} {:b 2} #_ #_:map {} #_:map 3]", [{ b: 2 }, 3]],
  ['{:a"x":b[1]:c{}}', { a: "x", b: [1], c: {} }],
  ['#:u{:a 1 :_/b 2 :v/c 3 "d" 4}', { "u/a": 1, b: 2, "v/c": 3, d: 4 }],
  ["{12345678901234567890 1, +5 2, 6N 3}", { "12345678901234567890": 1, 5: 2, 6: 3 }],
  [
    "{:123 / :-5 a/b :a/* - :-- -> :% \\/ :a.b/-c \\#}",
    { 123: "/", "-5": "a/b", "a/*": "-", "--": "->", "%": "/", "a.b/-c": "#" },
  ],
  ["{1.0 :x}", new Map([[1, "x"]])],
  ["[9007199254740991 9007199254740993 -0 1. 1e05 19.990M]", [2 ** 53 - 1, 2n ** 53n + 1n, 0, 1, 1e5, 19.99]],
  ['[#inst "2020" #inst"2020-01-02T03:04"]', [new Date("2020-01-01T00:00Z"), new Date("2020-01-02T03:04Z")]],
  ['"two\nlines ; \\u00e9"', "two\nlines ; é"],
])("%j is read", (text, value) => {
  expect(parseEdn(text, "test")).toEqual(value);
});

test.each([
  ["", 1, "empty"],
  ["; only a comment", 1, "empty"],
  ["{:a 1\n :b [2\n", 2, "cut short"],
  ['{:a\r\n"text', 2, "never closed"],
  ["\n{:a}", 2, "key without a value"],
  ["{:a\n1]", 2, "found ] where } should close {"],
  ["{:a 1}\n\n}", 3, "after the value"],
  ["{:a 1}\0\0", 1, "<U+0000>"],
  ["[1 #_]", 1, "where a value should be"],
  ["{:a {:b [1]}\n :a 2}", 2, "key at :a reads the same"],
  ['{:a 1\n"a" 2}', 2, "reads the same"],
  ["{[1] 1\n[1] 2}", 2, "reads the same"],
  ["#{1\n1.0}", 2, "member"],
  ["#_:map [1 2 3]", 1, "each key once"],
  ["1/3", 1, "ratio"],
  ["[007]", 1, "not a plain number"],
  ["0.12345678901234567890M", 1, "does not fit"],
  ["1e999", 1, "does not fit"],
  ['"one\nC:\\dir"', 2, "\\d is not a whole escape"],
  ["{:a “hi”}", 1, "straight double quotes"],
  ['{"a": 1}', 1, "not a value"],
  ...["// changed by Ann", "//changed by Ann now", "/* by Ann */", "# by Ann Lee", "-- changed by Ann", "% by Ann Lee"]
    .concat("<!-- by Ann -->", "/** by Ann */", "## by Ann Lee")
    .flatMap((comment) => [
      `{:m 1\n :n 41 ${comment}\n :o 2}`,
      `[\n1 ${comment}\n]`,
      `{}\n${comment}`,
      `\n${comment}\n{}`,
    ])
    .map((text) => [text, 2, "Start a comment with ;"]),
  ["{:n true# by Ann\n}", 1, "Start a comment with ;"],
  ["{:n 41// by Ann Lee\n}", 1, "Start a comment with ;"],
  ...":foo/ :/foo :/ :a/b/c :a//b :a/1 :a/-1 foo/ /foo a/b/c true// */ a/#b"
    .split(" ")
    .map((name) => [`[\n${name}]`, 2, "slash"]),
  ["\\abc", 1, "not a character"],
  ['#inst "2023-02-29"', 1, "not a date"],
  ["#inst 5", 1, "not a date"],
  ['#uuid "5"', 1, "not a UUID"],
  ["#my.Record{:a 1}", 1, "tag #my.Record"],
  ['#double "1"', 1, "tag #double"],
])("%j is refused at line %i: %s", (text, line, problem) => {
  expect(() => parseEdn(text, "bot.edn")).toThrow(`"bot.edn" as EDN, line ${line}: `);
  expect(() => parseEdn(text, "bot.edn")).toThrow(problem);
});

test.each(["[", "#_[", "#_", "#:a{:b ", "#inst ", "#_:map [["])("%j without end overflows no stack", (opening) => {
  expect(() => parseEdn(opening.repeat(100_000), "bot.edn")).toThrow(/"bot.edn" as EDN, line 1/);
});

test("any jumble of tokens is refused with a line, or read as a value that can be saved", () => {
  const words = '[ ] { } ( ) #{ #_ #_:map #_:set #_:inst #:n #inst "2020" " \\ \\a :a a 1 1.0 nil ; # ##NaN';
  const jumble = fc.array(fc.constantFrom(...words.split(" "), " ", " ", "\n"), { maxLength: 8 });
  fc.assert(
    fc.property(jumble, (tokens) => {
      let value: unknown;
      try {
        value = parseEdn(`[${tokens.join("")}]`, "test");
      } catch (error) {
        return /as EDN, line \d/.test(error.message);
      }
      expect(parseEdn(printEdn(value), "test")).toEqual(value);
    }),
    { seed: 3, numRuns: 10_000 },
  );
});

const sample = '{:name "Zoë 😀"\r\n :n 1}\r\n';

test.each([
  ["UTF-8 with a BOM", Buffer.from(`\ufeff${sample}`)],
  ["UTF-16LE", Buffer.from(`\ufeff${sample}`, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${sample}`, "utf16le").swap16()],
  ["UTF-16LE without a BOM", Buffer.from(sample, "utf16le")],
  ["UTF-16BE without a BOM", Buffer.from(sample, "utf16le").swap16()],
])("%s is read", (_, bytes) => {
  expect(readBytes(bytes)).toEqual({ name: "Zoë 😀", n: 1 });
});

test("a legacy code page is refused rather than garbled", () => {
  expect(() => readBytes(Buffer.from('{:n 1\n :name "Zoë"}', "latin1"))).toThrow(/line 2: .*Save it as UTF-8/);
});

test("a missing file is named", () => {
  expect(() => readEdn(join(tempFolder(), "none.edn"))).toThrow(/Cannot read ".*none.edn": ENOENT/);
});
