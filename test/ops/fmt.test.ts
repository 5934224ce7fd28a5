import fc from "fast-check";
import * as tg from "tg-ring";
import { expect, test } from "vitest";
import { ada } from "./updates.js";

const { bold, fmt, italic, joinText } = tg;

test("styles nest, with offsets in UTF-16 units", () => {
  expect(fmt`😀 ${bold`a ${italic("b")}`} ${0}`).toEqual({
    text: "😀 a b 0",
    entities: [
      { type: "bold", offset: 3, length: 3 },
      { type: "italic", offset: 5, length: 1 },
    ],
  });
});

test.each([
  [tg.underline("x"), { type: "underline" }],
  [tg.strikethrough("x"), { type: "strikethrough" }],
  [tg.spoiler("x"), { type: "spoiler" }],
  [tg.code("x"), { type: "code" }],
  [tg.blockquote("x"), { type: "blockquote" }],
  [tg.expandableBlockquote("x"), { type: "expandable_blockquote" }],
  [tg.pre("x", "ts"), { type: "pre", language: "ts" }],
  [tg.link("x", "https://example.com"), { type: "text_link", url: "https://example.com" }],
  [tg.mention("x", ada), { type: "text_mention", user: ada }],
  [tg.mention("x", 7), { type: "text_mention", user: { ...ada, first_name: "x" } }],
  [tg.customEmoji("x", "12"), { type: "custom_emoji", custom_emoji_id: "12" }],
  [tg.dateTime("x", new Date(5000), "wDT"), { type: "date_time", unix_time: 5, date_time_format: "wDT" }],
])("every entity has a builder (%#)", (built, style) => {
  expect(built).toEqual({ text: "x", entities: [{ ...style, offset: 0, length: 1 }] });
});

test("lists run together or are joined, and nothing is nothing", () => {
  expect(fmt`${["a", "b"]}${false}${null}${undefined}${bold("")}`).toEqual({ text: "ab", entities: [] });
  expect(joinText(["a", false, bold("b")], ", ")).toEqual({
    text: "a, b",
    entities: [{ type: "bold", offset: 3, length: 1 }],
  });
});

test("a user's text stays text", () => {
  const property = fc.property(fc.string({ unit: "binary" }), fc.string({ minLength: 1 }), (before, name) => {
    const entities = [{ type: "bold", offset: before.length, length: name.length }];
    expect(fmt`${before}${bold(name)}`).toEqual({ text: before + name, entities });
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  [() => fmt`${{ id: 1 }}`, /fmt: a value.*an object/],
  [() => tg.link("x", "nowhere"), /link: url/],
  [() => tg.mention("x", undefined), /mention: user/],
  [() => tg.dateTime("x", new Date(Number.NaN)), /dateTime: at/],
])("bad input is named (%#)", (build, error) => {
  expect(build).toThrow(error);
});

test("a style can be given to map, and an ordinary template keeps the text", () => {
  expect(joinText(["tea", "milk"].map(bold))).toStrictEqual(fmt`${bold("tea")}\n${bold("milk")}`);
  expect(["a"].map(fmt)[0].text).toBe("a");
  expect(`${bold("a")} ${fmt`b`}`).toBe("a b");
});
