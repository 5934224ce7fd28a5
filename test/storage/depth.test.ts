import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { makeApp, readEdn } from "tg-ring";
import { testBot } from "tg-ring/testing";
import { expect, onTestFinished, test } from "vitest";
import { decodeValue, encodeValue } from "../../src/codec.js";
import { parseEdn, printEdn } from "../../src/storage/edn/index.js";
import { seal, sealStored } from "../../src/values.js";
import { tempPath } from "../serving.js";

const WRAPPERS = {
  object: (inner) => ({ undo: inner, n: 1 }),
  dollar: (inner) => ({ $: inner }),
  array: (inner) => [inner, 1n],
  set: (inner) => new Set([inner]),
  mapValue: (inner) => new Map([["k", inner]]),
  mapKey: (inner) => new Map([[inner, new Date(0)]]),
};

function nest(depth, wrap, inner = 0) {
  for (let level = 0; level < depth; level++) inner = wrap(inner);
  return inner;
}

function depthOf(value) {
  let depth = 0;
  for (let level = [value]; ; depth++) {
    level = level
      .filter((item) => item && typeof item === "object")
      .flatMap((item) =>
        item instanceof Map ? [...item].flat() : item instanceof Set ? [...item] : Object.values(item),
      );
    if (level.length === 0) return depth;
  }
}

test("the limit is the same whether a value grew in one write or in many", () => {
  const write = fc.tuple(fc.integer({ min: 1, max: 70 }), fc.constantFrom(...Object.values(WRAPPERS)), fc.boolean());
  const grow = (writes) => {
    let value = 0;
    for (const [levels, wrap, isReloaded] of writes) {
      const next = nest(levels, wrap, value);
      if (depthOf(next) > 200) return void expect(() => seal(next, "store")).toThrow("nested over 200 deep");
      value = seal(next, "store");
      if (isReloaded) value = decodeValue(encodeValue(value));
    }
  };
  fc.assert(fc.property(fc.array(write, { minLength: 4, maxLength: 12 }), grow), { seed: 3, numRuns: 100 });
  expect(() => seal([seal(nest(199, WRAPPERS.array), "store")], "store")).not.toThrow();
  expect(() => seal([seal(nest(200, WRAPPERS.array), "store")], "store")).toThrow("nested over 200 deep");
});

test.each(Object.keys(WRAPPERS))("a stored %s that is 9,000 deep is read, and written as EDN", (kind) => {
  const [open, close] = encodeValue(seal(WRAPPERS[kind]("HOLE"), "store")).split('"HOLE"');
  const value = decodeValue(`${open.repeat(9000)}0${close.repeat(9000)}`);
  expect(depthOf(value)).toBe(9000);
  const text = printEdn(value);
  expect(depthOf(parseEdn(text, "test"))).toBe(9000);
  expect(printEdn(sealStored(parseEdn(text, "test"), "test"))).toBe(text);
});

test("a store that is already too deep opens and changes, but gets no deeper", async () => {
  const path = tempPath("bot.edn");
  writeFileSync(path, `${"{:n 1 :undo ".repeat(3000)}0${"}".repeat(3000)}`);
  const routes = [
    ["/count", ({ store }) => ({ setStore: { ...store, n: store.n + 1 } })],
    ["/push", ({ store }) => ({ setStore: { n: 0, undo: store } })],
    ["/pop", ({ store }) => ({ setStore: store.undo })],
  ];
  const bot = await testBot(makeApp(routes, { store: { path } }));
  onTestFinished(() => bot.stop());
  const ada = bot.user("Ada");

  await ada.send("/count");
  await expect(ada.send("/push")).rejects.toThrow("nested over 200 deep");
  expect([readEdn(path).n, depthOf(readEdn(path))]).toEqual([2, 3000]);
  await ada.send("/pop");
  expect(depthOf(readEdn(path))).toBe(2999);
});
