import fc from "fast-check";
import { expect, test } from "vitest";
import { setup } from "./setup.js";

const spans = ({ text, entities = [] }) =>
  entities.map(({ type, offset, length, ...rest }) =>
    [type, text.slice(offset, offset + length), ...Object.values(rest)].join(":"),
  );

test.each([
  ["HTML", "😀<B>a<i>b</i></b> &lt;&#33;&nbsp; >", "😀ab <!&nbsp; >", ["bold:a", "bold:b", "italic:b"]],
  ["HTML", '<a href="example.com?a&amp;b">x</a><a href="nowhere">y</a>', "xy", ["text_link:x:http://example.com/?a&b"]],
  ["HTML", '<pre><code class="language-ts">/a</code></pre>', "/a", ["pre:/a:ts"]],
  [
    "HTML",
    "<blockquote expandable><span class=tg-spoiler>a</span>b</blockquote>",
    "ab",
    ["expandable_blockquote:ab", "spoiler:a"],
  ],
  ["HTML", " \n<b> a\r\tb \n</b>", " a b", ["bold: a b"]],
  [
    "MarkdownV2",
    "*a _b_* __c__ ~d~ ||e||\\.",
    "a b c d e.",
    ["bold:a ", "bold:b", "italic:b", "underline:c", "strikethrough:d", "spoiler:e"],
  ],
  ["MarkdownV2", "[a](https://example.com/\\)) `*\\``", "a *`", ["text_link:a:https://example.com/)", "code:*`"]],
  ["MarkdownV2", "```ts\na.b```", "a.b", ["pre:a.b:ts"]],
  ["MarkdownV2", ">a\n>b\nc\n**>d\n>e||", "a\nb\nc\nd\ne", ["blockquote:a\nb\n", "expandable_blockquote:d\ne"]],
  ["MarkdownV2", "![👍](tg://emoji?id=5)", "👍", ["custom_emoji:👍:5"]],
  ["Markdown", "*a_* \\_ [b](example.com).", "a_ _ b.", ["bold:a_", "text_link:b:http://example.com/"]],
])("%s reads %j", async (parse_mode, source, text, entities) => {
  const message = await (await setup()).send(source, { parse_mode });
  expect([message.text, spans(message)]).toEqual([text, entities]);
});

test.each([
  ["HTML", "é<br>", 'Unsupported start tag "br" at byte offset 2'],
  ["HTML", "a <b", "Unclosed start tag at byte offset 2"],
  ["HTML", "a</b>", "Unexpected end tag at byte offset 1"],
  ["HTML", "<b>a</i>", 'Unmatched end tag at byte offset 4, expected "</b>", found "</i>"'],
  ["HTML", "<b>a", `Can't find end tag corresponding to start tag "b"`],
  ["MarkdownV2", "a.", "Character '.' is reserved and must be escaped with the preceding '\\'"],
  ["MarkdownV2", "é*a", "Can't find end of Bold entity at byte offset 2"],
  ["MarkdownV2", "[a](b", "Can't find end of a URL at byte offset 4"],
  ["Markdown", "a_b", "Can't find end of the entity starting at byte offset 1"],
])("%s refuses %j", async (parse_mode, source, reason) => {
  expect(await (await setup()).send(source, { parse_mode })).toBe(`Bad Request: can't parse entities: ${reason}`);
});

test("text is checked in Telegram's order, and measured in code points", async () => {
  const { send } = await setup();
  const bold = (offset, length) => ({ entities: [{ type: "bold", offset, length }] });
  expect(await send("")).toBe("Bad Request: message text is empty");
  expect(await send(" \n")).toBe("Bad Request: text must be non-empty");
  expect(await send("a".repeat(32_769))).toBe("Bad Request: text is too long");
  expect(await send("a".repeat(4097))).toBe("Bad Request: message is too long");
  expect((await send("😀".repeat(4096))).text).toHaveLength(8192);
  expect(await send("\ud83d")).toBe("Bad Request: strings must be encoded in UTF-8");
  expect(await send("ab", bold(1, 2))).toMatch(/ends after the end of the text at UTF-16 offset 3$/);
  expect(await send("😀", bold(1, 1))).toMatch(/begins in a middle of a UTF-16 symbol/);
  expect(spans(await send("ab", { ...bold(0, 1), parse_mode: "html" }))).toEqual([]);
  expect(spans(await send("<b>a</b> ".repeat(101), { parse_mode: "html" }))).toHaveLength(100);
});

test.each([
  ["/start@test_bot go /help", ["bot_command:/start@test_bot", "bot_command:/help"]],
  ["a/b /a/b </a> /é", []],
  ["see https://example.com/a/b?c#d, or example.org.", ["url:https://example.com/a/b?c#d", "url:example.org"]],
  [
    "@ada #тег #1 $USD a@example.com notes.txt",
    ["mention:@ada", "hashtag:#тег", "cashtag:$USD", "email:a@example.com"],
  ],
])("a user's %j has the entities that Telegram finds", async (text, entities) => {
  expect(spans(await (await setup()).ada.send(text))).toEqual(entities);
});

test("escaped text comes through either mode unchanged", async () => {
  const { send } = await setup();
  const survives = async (inner) => {
    const text = `a${inner}z`;
    const html = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    const markdown = text.replace(/[^a-z]/gi, "\\$&");
    for (const [parse_mode, source] of [
      ["HTML", `<b>${html}</b>`],
      ["MarkdownV2", `*${markdown}*`],
    ]) {
      const message = await send(source, { parse_mode });
      expect(spans(message)).toContain(`bold:${text}`);
    }
  };
  await fc.assert(fc.asyncProperty(fc.string(), survives), { seed: 1, numRuns: 50 });
});
