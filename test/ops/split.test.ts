import fc from "fast-check";
import { bold, fmt, joinText, link, makeApp, makeClient, reply } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { arrange } from "../../src/ops/entities/arrange.js";
import { splitCall } from "../../src/ops/split.js";
import { painted, tdParse, tdSend } from "../tdlib.js";
import { ephemeral, plain } from "./updates.js";

const split = (text, extra) => splitCall(reply(plain, text, extra)).map(({ request }) => request);
const texts = (text) => split(text).map((part) => part.text);

function expectFaithful(parts, whole) {
  for (const { text, entities = [] } of parts) {
    expect([...text].length).toBeLessThanOrEqual(4096);
    expect(text.trim()).not.toBe("");
    expect(text).not.toMatch(/\p{Surrogate}/u);
    expect(entities.length).toBeLessThanOrEqual(100);
  }
  // TDLib cuts a text off at 35,000 bytes, so the whole is arranged by us, as tdlib.test.ts shows that it would.
  const expected = painted({ text: whole.text, entities: arrange(whole.entities ?? []) });
  expect(parts.map(tdSend).map(painted).join("") === expected).toBe(true);
}

test.each([
  reply(plain, "x".repeat(4096)),
  reply(plain, "😀".repeat(4096)),
  reply(plain, `<b>${"&lt;".repeat(4096)}</b>`, { parse_mode: "HTML" }),
  reply(plain, `*${"\\.".repeat(4096)}*`, { parse_mode: "MarkdownV2" }),
  reply(plain, `<b>${"x".repeat(5000)}`, { parse_mode: "HTML" }),
  reply(plain, `${"x".repeat(5000)}.`, { parse_mode: "MarkdownV2" }),
  { op: "sendMessage", request: { chat_id: 1, text: " ".repeat(5000) } },
  { op: "getMe" },
])("what fits, or is Telegram's to refuse, is left alone (%#)", (op) => {
  expect(splitCall(op)).toHaveLength(1);
  expect(splitCall(op)[0]).toBe(op);
});

test("a cut prefers a line, then a word, if one is near", () => {
  const [a, b] = ["a".repeat(3500), "b".repeat(3500)];
  expect(texts(`${a}\nword ${b}`)).toEqual([`${a}\n`, `word ${b}`]);
  expect(texts(`${a} ${b}`)).toEqual([`${a} `, b]);
  expect(texts(`far\n${a}${b}`)[0]).toHaveLength(4096);
});

test.each(["👨‍👩‍👧‍👦", "🇬🇧", "e\u0301", "👍🏽"])("%s is never cut", (grapheme) => {
  for (const lead of ["", "x", "xx", "xxx"]) {
    const parts = texts(lead + grapheme.repeat(4200));
    expect(parts.map((part) => part.replaceAll(grapheme, "")).join("")).toBe(lead);
    expect(parts.join("")).toBe(lead + grapheme.repeat(4200));
  }
});

test("one monstrous grapheme is cut between code points", () => {
  const text = `x${"\u{e0100}".repeat(9000)}`;
  expectFaithful(split(text), { text });
});

test("a blank stretch makes no message", () => {
  expect(texts(`a${"\n".repeat(20_000)}b`).map((text) => text.trim())).toEqual(["a", "b"]);
});

test("the quote goes first, the keyboard and onResult last, and onFailure everywhere", () => {
  const [reply_parameters, reply_markup] = [{ message_id: 1 }, { inline_keyboard: [] }];
  const [onResult, onFailure] = [{ name: "sent" }, { name: "failed" }];
  const [op, request] = ["sendMessage", { chat_id: 7, text: "x".repeat(4096) }];
  expect(
    splitCall(reply(plain, "x".repeat(3 * 4096), { reply_parameters, reply_markup, onResult, onFailure })),
  ).toStrictEqual([
    { op, request: { ...request, reply_parameters }, onFailure },
    { op, request, onFailure },
    { op, request: { ...request, reply_markup }, onResult, onFailure },
  ]);
});

test("every part of an ephemeral answer is ephemeral", () => {
  const { request } = reply(ephemeral, "x".repeat(4096));
  expect(splitCall(reply(ephemeral, "x".repeat(8192))).map((part) => part.request)).toEqual([request, request]);
});

test("a short text is split to keep over 100 entities, or very long links", () => {
  expect(split(joinText(Array(250).fill(bold("x")))).map(({ entities }) => entities.length)).toEqual([100, 100, 50]);
  const links = joinText(Array(20).fill(link("x", `https://example.com/${"p".repeat(880)}`)));
  expect(split(links).map(({ entities }) => entities.length)).toEqual([10, 10]);
});

test("markup over Telegram's 32,768 raw bytes stays one message if its text fits", () => {
  expect(split("&#x01F600;".repeat(4000), { parse_mode: "HTML" })).toEqual([{ chat_id: 7, text: "😀".repeat(4000) }]);
});

test.each([
  ["HTML", "<a>x.co</a> <a>nowhere</a> "],
  ["MarkdownV2", "[x\\.co] [nowhere] "],
  ["Markdown", "[x.co] [nowhere] "],
])("a link with no address leads to its own text, if that is one (%s)", (parse_mode, markup) => {
  expect(split(markup + "y".repeat(5000), { parse_mode })[0].entities).toEqual([
    { type: "text_link", url: "x.co", offset: 0, length: 4 },
  ]);
});

test("in the first Markdown, the address of a link with no label is text", () => {
  expect(split(`[](a.co)${"y".repeat(5000)}`, { parse_mode: "Markdown" })[0].text).toMatch(/^\(a\.co\)y/);
});

test.each([
  [undefined, "lorem ipsum "],
  ["HTML", "<b>lorem</b> &lt; <a>x.co</a>"],
  ["MarkdownV2", "*lorem* \\. [x\\.co]\n"],
  ["Markdown", "*lorem* ipsum "],
])("a megabyte is split whole (%s)", (parse_mode, unit) => {
  const count = Math.ceil(1_000_000 / unit.length);
  const parts = split(unit.repeat(count), { parse_mode });
  expect(parts.flatMap(({ text }) => text.match(/lorem/g) ?? [])).toHaveLength(count);
});

const run = fc
  .tuple(
    fc.constantFrom("a", "word ", "line\n", "😀", "👨‍👩‍👧", " ", "<&>", "_*[`.\\"),
    fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 200, max: 900 })),
  )
  .map(([unit, count]) => `x${unit.repeat(count)}x`);

/** Runs of text, each inside some of the `wraps`, and long enough to need a split. */
function documents(escapeText, wraps, depth = 3) {
  const piece = fc
    .tuple(run, fc.subarray(wraps, { maxLength: depth }))
    .map(([text, chosen]) => chosen.reduce((inner, wrap) => wrap(inner), escapeText(text)));
  return fc.tuple(fc.array(piece, { minLength: 1, maxLength: 8 }), fc.constantFrom(1, 3));
}

const around =
  (open, close = open) =>
  (inner) =>
    `${open}${inner}${close}`;
const filler = "y".repeat(4097);

describe("nothing visible is lost, and every character keeps its styles", () => {
  test("with entities", () => {
    const wraps = [
      bold,
      (inner) => link(inner, "https://example.com/"),
      (inner) => fmt(Array(inner.length < 9 ? 150 : 1).fill(bold(inner))),
    ];
    const property = fc.property(documents(String, wraps.reverse()), ([pieces, times]) => {
      const whole = fmt(Array(times).fill(pieces));
      expectFaithful(split(whole), whole);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test.each([
    [
      "HTML",
      documents(
        (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&#60;"),
        [
          around("<code>", "</code>"),
          around("<B>", "</b>"),
          around('<span class="tg-spoiler">', "</span>"),
          around("<a href='https://example.com/?a=>&amp;b'>", "</a>"),
          around('<tg-emoji emoji-id="5">', "</tg-emoji>"),
          around('<tg-time unix="5" format="t">', "</tg-time>"),
          around("<blockquote expandable>", "</blockquote>"),
          (inner) => `<pre><code class="language-ts">a</code></pre>${inner}`,
        ],
      ),
    ],
    [
      "MarkdownV2",
      documents(
        (text) => text.replace(/[_*[`.\\>]/g, "\\$&"),
        [
          around("_"),
          around("*"),
          around("__x", "x__"),
          around("~"),
          around("||"),
          around("[", "](https://example.com/\\))"),
          (inner) => `${inner} \`a\\\`*\` \`\`\`ts\nb_\`\`\` ![👍](tg://emoji?id=5)`,
          (inner) => `>quoted *bold*\n>more\n\n**>hidden\n>end||\n${inner}`,
        ],
      ),
    ],
    [
      "Markdown",
      documents(
        (text) => text.replace(/[_*[`\\]/g, "-"),
        [
          around("*"),
          around("_"),
          around("`"),
          around("```ts\n", "```"),
          around("[", "](https://example.com/)"),
          around("\\_"),
        ],
        1,
      ),
    ],
  ])("with %s", (parse_mode, arbitrary) => {
    const property = fc.property(arbitrary, ([pieces, times]) => {
      const markup = `${pieces.join("\n")}\n`.repeat(times) + filler;
      const parts = split(markup, { parse_mode });
      expect(parts.filter((part) => part.parse_mode)).toEqual([]);
      expectFaithful(parts, tdParse(markup, parse_mode));
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

test("an app's long reply reaches the chat whole", async () => {
  const telegram = await startEmulator();
  onTestFinished(() => telegram.stop());
  const ada = telegram.user("Ada");
  const text = Array.from({ length: 2000 }, (_, index) => `line ${index}`).join("\n");
  const app = makeApp([["/log", ({ update }) => reply(update, `<pre>${text}</pre>`, { parse_mode: "HTML" })]]);

  const client = makeClient({ token: telegram.token, baseUrl: telegram.url });
  await app({ update: { update_id: 1, message: await ada.send("/log") }, client });

  const parts = ada.messages.filter(({ from }) => from.is_bot);
  expect(parts.map((part) => part.text).join("\n")).toBe(text);
  expect(parts.map(({ entities }) => entities)).toEqual(
    parts.map((part) => [{ type: "pre", offset: 0, length: part.text.length }]),
  );
});
