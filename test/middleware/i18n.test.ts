import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { bold, event, makeApp, makeClient, poll, reply } from "tg-ring";
import { loadTexts, wrapI18n } from "tg-ring/i18n";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test } from "vitest";
import { recordingLogger, tempFolder } from "../storage/edn/support.js";

function file(name, content) {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

const apples = { 0: "none", one: "{count} apple", other: "{count} apples" };
const sources = {
  en: { hi: "Hi, {name}", bus: "bus", bye: "Bye", apples },
  pt: { hi: "Olá, {name}", bus: "autocarro" },
  pt_BR: { bus: "ônibus" },
  "zh-hans": { bus: "公交车" },
  ru: { apples: { one: "{count} яблоко", few: "{count} яблока", many: "{count} яблок" } },
};
const texts = loadTexts(sources, { logger: recordingLogger() });

test("nested EDN and JSON files merge, and later texts win", () => {
  const { t, languages } = loadTexts([
    file("all.edn", '{:en {:menu {:a "A" :b "old"}} :de {:menu {:a "Ä"}}}'),
    { en: [file("en.json", '\ufeff{"menu": {"b": "B"}}')] },
    { de: file("de.json", Buffer.from('\ufeff{"menu.b": "ß"}', "utf16le")) },
  ]);
  expect(languages.map((code) => t("menu.a", {}, code) + t("menu.b", {}, code))).toEqual(["AB", "Äß"]);
});

test.each([
  ["bus", "pt-BR", "ônibus"],
  ["hi", "pt-br", "Olá, Ada"],
  ["bye", "pt-br", "Bye"],
  ["bus", "pt-pt", "autocarro"],
  ["bus", "zh", "公交车"],
  ["bus", "__proto__", "bus"],
  ["bus", undefined, "bus"],
])("%s in %s is %s", (key, language, text) => {
  expect(texts.t(key, { name: "Ada" }, language)).toBe(text);
});

test("plurals follow the language that holds the text, and an exact count comes first", () => {
  const say = (language, counts) => counts.map((count) => texts.t("apples", { count }, language));
  expect(say("ru", [21, 3n, 11, 1.5])).toEqual(["21 яблоко", "3 яблока", "11 яблок", "1.5 яблок"]);
  expect(say("zh-hans", [0, 1, 21])).toEqual(["none", "1 apple", "21 apples"]);
});

test("a group with a key named other is no plural, and __proto__ is a key like any", () => {
  const { t } = loadTexts({ en: file("en.json", '{"kind": {"food": "F", "other": "O"}, "__proto__": {"x": "X"}}') });
  expect([t("kind.other"), t("__proto__.x")]).toEqual(["O", "X"]);
});

test("values stay text, and are never expanded again", () => {
  const { t } = loadTexts({ en: { pair: "{a}|{b} {{a}} { }" } });
  const value = fc.oneof(fc.string(), fc.constantFrom("{a}", "{b}", "{{b}}", "$&", "$1"));
  fc.assert(
    fc.property(value, value, (a, b) => t("pair", { a, b }) === `${a}|${b} {a} { }`),
    { seed: 1 },
  );
});

test("a fmt value keeps its formatting", () => {
  expect(texts.t("hi", { name: bold("Ada") }, "pt")).toEqual({
    text: "Olá, Ada",
    entities: [{ type: "bold", offset: 5, length: 3 }],
  });
});

test("all gives each spelling once", () => {
  expect(texts.all("bus")).toEqual(["bus", "autocarro", "ônibus", "公交车"]);
});

test("a wrong call names the key and what it lacks", () => {
  expect(() => texts.t("constructor")).toThrow('no text "constructor"');
  expect(() => texts.t("hi")).toThrow('"hi" needs a value for {name}');
  expect(() => texts.t("apples", { count: "2" })).toThrow('"apples" has plural forms');
});

test("gaps are reported once at the start, by file and key, or thrown under strict", () => {
  const ru = file("ru.edn", '{:hi "{nmae}" :typo "x" :apples {:one "a" :many "c"}}');
  const gappy = { en: { hi: "{name}", bye: "Bye", apples }, "en-gb": { bye: "Cheerio" }, ru };
  const logger = recordingLogger();
  wrapI18n(() => {}, { texts: gappy, logger });
  expect(logger.warnings.map(({ message }) => message.split("\n  "))).toEqual([
    [
      "The texts are incomplete:",
      `ru: "bye" is missing from "${ru}"`,
      `ru: "hi" in "${ru}" needs {nmae}, which the default language does not use`,
      `ru: "typo" in "${ru}" is missing from the default language`,
      `ru: "apples" in "${ru}" lacks the plural form "few"`,
    ],
  ]);
  expect(() => loadTexts(gappy, { strict: true })).toThrow(logger.warnings[0].message);
});

test.each([
  ["en.edn", '{:a "x"\n :b', /en.edn" as EDN, line 2/],
  ["en.json", '{"a": "x",\n}', /en.json" as JSON in UTF-8, line 2/],
  ["en.json", Buffer.from('{"a": "é"}', "latin1"), /en.json" as JSON in UTF-8/],
  ["en.json", '{"a": {"b": 5}}', /"a.b" in ".*en.json" must be a text/],
  ["en.json", "[]", /Expected a map .*en.json/],
  ["en.yaml", "a: x", /en.yaml": name an .edn or a .json file/],
])("the bad file %s (%s) stops the start", (name, content, error) => {
  expect(() => wrapI18n(() => {}, { texts: { en: file(name, content) } })).toThrow(error);
});

test.each([
  [undefined, "needs texts"],
  [{ texts: { en: "none.json" } }, "none.json"],
  [{ texts: { welcome: {} } }, '"welcome" where a language code'],
  [{ texts: { de: {} } }, "set defaultLanguage to one of those loaded: de"],
  [{ texts, language: "pt" }, "must be a function"],
  [{ texts, fallback: "pt" }, 'no option "fallback"'],
  [{ texts, defaultLanguage: "pt" }, "Give defaultLanguage to loadTexts"],
])("bad options are refused (%#)", (options, error) => {
  expect(() => wrapI18n(() => {}, options)).toThrow(error);
});

test.each([
  ["pt-br", "ru", "pt-br", "ônibus"],
  ["fr", "pt-PT", "pt", "autocarro"],
  [undefined, "fr", "en", "bus"],
  [undefined, undefined, "en", "bus"],
])("with %s chosen and Telegram in %s, the language is %s", async (chosen, language_code, language, bus) => {
  const handler = wrapI18n(({ t, language }) => [language, t("bus"), t("bus", {}, "zh")], {
    texts,
    language: async ({ session }) => session.chosen,
  });
  const update = { update_id: 1, message: { from: { id: 7, language_code } } };
  expect(await handler({ update, session: { chosen } })).toEqual([language, bus, "公交车"]);
});

test("a timer speaks the language of the user who set it", async () => {
  const tg = await startEmulator();
  const app = makeApp(
    [
      ["/later", () => ({ schedule: [{ name: "ring", afterMs: 1 }] })],
      [event("ring"), ({ update, t }) => reply(update, t("bus"))],
    ],
    { middleware: [[wrapI18n, { texts }]] },
  );
  const server = await poll(makeClient({ token: tg.token, baseUrl: tg.url }), app);
  onTestFinished(() => server.stop().then(tg.stop));
  const ana = tg.user("Ana", { language_code: "pt-br" });
  await ana.send("/later");
  await expect.poll(() => ana.messages.at(-1).text).toBe("ônibus");
});

test("a later source changes one form of a plural, or one key that is named like a form", () => {
  const { t } = loadTexts([
    { en: { apples, kinds: { food: "Food", other: "Other" }, steps: { one: "First", other: "Next" } } },
    { en: { apples: { one: "an apple" }, kinds: { other: "Misc" } } },
    { en: { apples: { 12: "a dozen" } } },
  ]);
  expect([0, 1, 5, 12].map((count) => t("apples", { count }))).toEqual(["none", "an apple", "5 apples", "a dozen"]);
  expect([t("kinds.other"), t("steps.one")]).toEqual(["Misc", "First"]);
});

test("an empty translation, a language in place of the values and a stray option are reported", () => {
  expect(() => loadTexts({ en: { a: "A" }, de: { a: "" } }, { strict: true })).toThrow(/de: "a" in .* is empty/);
  expect(() => texts.t("bus", "pt")).toThrow(/object of values/);
  expect(() => loadTexts(sources, { fallback: "pt" })).toThrow(/no option "fallback"/);
  expect(() => loadTexts({ en: file("en.json", Buffer.from('{"a":"é"}', "latin1")) })).toThrow(/Save it as UTF-8/);
});

test.each([
  [["zh-cn", "zh-tw"], "zh-hant", "zh-tw"],
  [["zh-tw", "zh-cn"], "zh-hans", "zh-cn"],
  [["zh", "zh-tw"], "zh-hk", "zh-tw"],
  [["zh-hans", "zh-hant"], "zh-tw", "zh-hant"],
  [["zh-cn", "zh-tw", "zh-hk"], "zh-hant-hk", "zh-hk"],
  [["sr", "sr-latn"], "sr-me", "sr-latn"],
  [["zh-cn"], "zh-hant", "zh-cn"],
])("of %j, %s gets %s, by script", (codes, wanted, expected) => {
  const texts = loadTexts(Object.fromEntries(["en", ...codes].map((code) => [code, { code }])));
  expect(texts.t("code", {}, wanted)).toBe(expected);
});
