import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeValue, encodeValue } from "../../src/codec.js";
import { seal } from "../../src/values.js";

const anyText = fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)) });
const key = fc.oneof(fc.constantFrom("$", "__proto__", "constructor", "toJSON", "", "0", '"$"'), anyText);
const tagName = fc.constantFrom("bigint", "number", "date", "set", "map", "object");

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(fc.constant(null), fc.boolean(), fc.double(), fc.bigInt(), key, fc.date({ noInvalidDate: true })),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.array(tie("value"), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    fc.array(fc.tuple(key, tie("value")), { maxLength: 3 }).map(Object.fromEntries),
    fc.tuple(tagName, tie("value")).map((lookalike) => ({ $: lookalike })),
  ),
}));

const forAll = (check) => fc.assert(fc.property(value, check), { seed: 3, numRuns: 500 });

function* objectsIn(item) {
  if (typeof item !== "object" || item === null) return;
  yield item;
  const children = item instanceof Map ? [...item].flat() : item instanceof Set ? item : Object.values(item);
  for (const child of children) yield* objectsIn(child);
}

test("what is written reads back equal, even through UTF-8", () => {
  forAll((original) => {
    const text = Buffer.from(encodeValue(seal(original, "store"))).toString();
    expect(fc.stringify(decodeValue(text))).toBe(fc.stringify(original));
    expect(text).not.toContain("\0");
  });
});

test("sealing freezes a copy all the way down, and leaves the original alone", () => {
  forAll((original) => {
    const sealed = seal(original, "store");
    expect(fc.stringify(sealed)).toBe(fc.stringify(original));
    expect([...objectsIn([sealed, decodeValue(encodeValue(sealed))])].slice(1).every(Object.isFrozen)).toBe(true);
    expect([...objectsIn(original)].some(Object.isFrozen)).toBe(false);
  });
});

test("what is sealed already is shared, not copied", () => {
  forAll((original) => {
    const sealed = seal(original, "store");
    expect(seal({ old: sealed }, "store").old).toBe(sealed);
  });
});

test("a sealed Date, Set or Map cannot be changed", () => {
  const { date, set, map } = seal({ date: new Date(0), set: new Set(), map: new Map() }, "store");
  for (const change of [() => date.setFullYear(1), () => set.add(1), () => set.clear(), () => map.set(1, 1)]) {
    expect(change).toThrow("read-only");
  }
});

test("an undefined property is left out", () => {
  expect(Object.keys(seal({ a: undefined, b: 1 }, "store"))).toEqual(["b"]);
});

const circular = {};
circular.self = circular;

test.each([
  [() => {}, "a function"],
  [Symbol("s"), "a symbol"],
  [undefined, "undefined"],
  [new Date(Number.NaN), "an invalid Date"],
  [/x/, "an instance of RegExp"],
  [Buffer.from("x"), "an instance of Buffer"],
  [new (class Cart {})(), "an instance of Cart"],
  [{ [Symbol("s")]: 1 }, "an object with symbol keys"],
  [circular, "circular"],
])("refusal %# names the path and the cause", (bad, cause) => {
  const write = () => seal({ users: { "a b": new Map([["k", [1, bad]]]) } }, "store");
  expect(write).toThrow('store.users["a b"].k[1]');
  expect(write).toThrow(`because it is ${cause}`);
});

test("the stored format stays readable", () => {
  const text =
    '[{"$":["bigint","5"]},{"$":["number","-0"]},{"$":["date",7]},{"$":["set",[1]]},{"$":["map",[[1,2]]]},' +
    '{"$":["object",{"$":1}]}]';
  const values = [5n, -0, new Date(7), new Set([1]), new Map([[1, 2]]), { $: 1 }];
  expect(decodeValue(text)).toEqual(values);
  expect(encodeValue(seal(values, "store"))).toBe(text);
});
