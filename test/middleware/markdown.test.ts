import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { bold, fmt, makeApp, reply, replyPhoto, splitText } from "tg-ring";
import { markdown } from "tg-ring/markdown";
import { expect, test } from "vitest";
import { fromBot, start } from "../ops/setup.js";
import { plain } from "../ops/updates.js";
import { painted, tdDetect, tdSend } from "../tdlib.js";

const spans = ({ text, entities }) =>
  entities.map(({ type, offset, length, ...rest }) =>
    [type, text.slice(offset, offset + length), ...Object.values(rest)].join(":"),
  );

test.each([
  ["# Title\ntext\nmore\n\nnext", "Title\n\ntext\nmore\n\nnext", ["bold:Title"]],
  ["**a *b*** ~~c~~ `d`", "a b c d", ["bold:a b", "italic:b", "strikethrough:c", "code:d"]],
  ["a &amp; b &copy; \\* `&amp;`", "a & b © * &amp;", ["code:&amp;"]],
  ["- a\n  - b\n    more\n- [ ] c\n- [x] d\n\nend", "• a\n   ◦ b\n      more\n☐ c\n☑ d\n\nend", []],
  ["1. a\n1. b\n\n---\n2024. c\n1999. d", "1. a\n2. b\n\n———\n\n2024. c\n1999. d", []],
  ["1. Run:\n   ```sh\n   ls\n   ```\n2. Done", "1. Run:\nls\n2. Done", ["pre:ls:sh"]],
  ["1. a\n\n   ```\n   b\n   ```\n\n2. c", "1. a\n\nb\n\n2. c", ["pre:b"]],
  ["[a@b.co](mailto:a@b.co) [`a.ts`](a.ts)", "a@b.co a.ts", ["code:a.ts"]],
  ["> a\nb\n> c\n\nd", "a\nb\nc\n\nd", ["blockquote:a\nb\nc"]],
  ["> a\n> > b\n\nc", "a\n\nb\n\nc", ["blockquote:a\n\nb"]],
  ["```ts title=a.ts\nlet a = `*b*`;\n```", "title=a.ts\nlet a = `*b*`;", ["pre:let a = `*b*`;:ts"]],
  ["```py\nprint(", "print(", ["pre:print(:py"]],
  [
    "[`a` b](https://a.co/x_y) ![cat](www.b.co)",
    "a b cat",
    ["text_link:a b:https://a.co/x_y", "text_link:cat:https://www.b.co"],
  ],
  ["[a][1]\n\n[1]: https://a.co\n\n[Note]: unused", "a\n\n[Note]: unused", ["text_link:a:https://a.co"]],
  ["[call](tel:+123) [it](main.ts:12:5) [x](README.md)", "call (tel:+123) it (main.ts:12:5) x (README.md)", []],
  ["[you](tg://user?id=7) <http://localhost:3000>", "you http://localhost:3000", []],
  [
    "@everyone tg://resolve?domain=a",
    "@everyone tg://resolve?domain=a",
    ["code:@everyone", "code:tg://resolve?domain=a"],
  ],
  ["www.a.co/@ada", "www.a.co/@ada", ["text_link:www.a.co/@ada:https://www.a.co/@ada"]],
  ["https://a.co/@ada.", "https://a.co/@ada.", ["text_link:https://a.co/@ada:https://a.co/@ada"]],
  [
    "| Tea | Cups |\n|-|-:|\n| 緑茶 | **2** |",
    "Tea  | Cups\n-----+-----\n緑茶 |    2",
    ["pre:Tea  | Cups\n-----+-----\n緑茶 |    2"],
  ],
  [
    "| Name | Site |\n|-|-|\n| a | [b](https://b.co) |\n| c | d | e |",
    "Name: a\nSite: b\n\nName: c\nSite: d | e",
    ["bold:Name:", "bold:Site:", "text_link:b:https://b.co", "bold:Name:", "bold:Site:"],
  ],
])("%j reads well", (source, text, entities) => {
  const result = markdown(source);
  expect([result.text, spans(result)]).toEqual([text, entities]);
});

test.each([
  "snake_case_name and 2 * 3 * 4, or 2*3*4",
  "$5 or $6, ~5 or ~6",
  '<b>raw</b> <a href="tg:user">x</a><br> a < b',
  "https://a.co/_b_/~~c~~/d ada@example.com",
  "a note[^1]\n\n[^1]: here",
  "#",
  "```",
  "&nbsp;",
  "",
])("%j stays text", (text) => {
  expect(markdown(text)).toEqual({ text, entities: [] });
});

test("it goes wherever a fmt value goes", async () => {
  expect(fmt`> ${markdown("**a**")}`).toEqual(fmt`> ${bold("a")}`);
  expect(`${markdown("**a**")}`).toBe("a");
  expect(replyPhoto(plain, "id", { caption: markdown("**a**") }).request.caption_entities).toEqual(bold("a").entities);
  expect(() => markdown(Promise.resolve("a"))).toThrow(/markdown: text must be a string.*await/);

  const lines = Array.from({ length: 900 }, (_, index) => `print(${index})`).join("\n");
  const { ada } = await start(
    makeApp([["/go", ({ update }) => reply(update, markdown(`\`\`\`py\n${lines}\n\`\`\``))]]),
  );
  await ada.send("/go");
  expect(
    fromBot(ada)
      .map(({ text }) => text)
      .join("\n"),
  ).toBe(lines);
  expect(fromBot(ada).map(({ entities }) => entities[0].language)).toEqual(["py", "py", "py"]);
});

/** Each § becomes a word of its own, to look for in the result. */
const piece = fc.oneof(
  fc.constantFrom(
    "§",
    " § ",
    " ",
    "\n",
    "\n\n",
    "\r\n",
    "\t",
    "😀",
    "é",
    "\u202e",
    "\0",
    "&amp;",
    "&#64;name",
    "&#xD83D;",
    "&#13;",
  ),
  fc.constantFrom(..."* ** _ __ ~~ ` ``` [ ] ( ) ![ ]( < > | \\ # @ @name tg:// :// https://a.co/".split(" ")),
  fc.constantFrom("\n# ", "\n> ", "\n- ", "\n  - ", "\n1. ", "\n- [x] ", "\n    ", "\n---\n", "\n```ts §\n", "\n```\n"),
  fc.constantFrom(
    "**§**",
    "*§*",
    "`§`",
    "<b>§</b>",
    "[§][1]",
    "\n\n[1]: https://a.co/ '§'\n",
    "\n\n[§]: §\n",
    "@**name**",
  ),
  fc.constantFrom("\n\n|§|§|\n|-|:-:|\n", "|§|§|§|\n", "<tg://user?id=7>", "[x](TG:user?id=7)", "[x](tg&#58;//a)"),
  fc
    .constantFrom(
      "https://a.co/§",
      "tel:§",
      "§.ts:12:5",
      "http://localhost/§",
      "https://a.co:x",
      "",
      "https://a.co '§'",
    )
    .chain((url) =>
      fc.constantFrom(`[§](${url})`, `![§](${url})`, `[\`§\`](${url})`, `[![§](${url})](${url})`, `[](${url})`),
    ),
);
const documents = fc.array(piece, { minLength: 1, maxLength: 14, size: "max" }).map((pieces) => {
  let count = 0;
  return pieces.join("").replaceAll("§", () => `w${count++}q`);
});

function expectAccepted(source) {
  const result = markdown(source);
  const parts = splitText(result);
  if (/[!-~]/.test(source)) expect(parts).not.toEqual([]);
  for (const part of parts) {
    const sent = tdSend(part);
    expect(sent.error).toBeUndefined();
    expect(sent.entities.length).toBeLessThanOrEqual(100);
    // TDLib keeps every link, quote and piece of code that it is given.
    const whole = ({ entities }) => entities.filter(({ type }) => !/bold|italic|strike/.test(type)).length;
    expect(whole(sent)).toBe(whole(part));
    expect(
      sent.entities.filter(({ type, url = "http" }) => type === "text_mention" || !url.startsWith("http")),
    ).toEqual([]);
    const isShielded = ({ offset, length }) =>
      sent.entities.some(
        (e) => /code|pre|link/.test(e.type) && e.offset < offset + length && offset < e.offset + e.length,
      );
    const isLive = ({ type, offset }) => type === "mention" || (type === "url" && sent.text.startsWith("tg:", offset));
    expect(tdDetect(sent.text).filter((found) => isLive(found) && !isShielded(found))).toEqual([]);
  }
  return result;
}

test("TDLib takes any text and every prefix of it, with no mention, and no word is lost", () => {
  const property = fc.property(documents, (whole) => {
    for (let end = 1; end <= whole.length; end++) {
      const source = whole.slice(0, end);
      const kept = JSON.stringify(expectAccepted(source));
      // The address of a tg: link is dropped on purpose, and the label of a definition is no word of the text.
      const words = source.replace(/(?:\(|: )\s*<?tg:\S*/gi, "").match(/w\d+q/g) ?? [];
      expect(
        words.filter((word) => !kept.includes(word)),
        JSON.stringify(source),
      ).toEqual([]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 80 * Number(process.env.MORE_RUNS ?? 1) });
});

test("TDLib takes any characters at all", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (source) => void expectAccepted(source)),
    { seed: 1, numRuns: 300 },
  );
});

test("a long answer keeps its formatting in parts", () => {
  const answer = markdown("## Step\n\n- **use [this](https://a.co/) and `that`** now\n\n".repeat(150));
  expect(splitText(answer).map(tdSend).map(painted).join("")).toBe(painted(tdSend(answer)));
});

const nested = (open, close = "") => {
  const times = Math.ceil(100_000 / (open + close).length);
  return `${open.repeat(times)}word${close.repeat(times)}`;
};

test.each([
  ["brackets", nested("[", "]")],
  ["images", nested("![", "](a)")],
  ["links", nested("[", "](https://a.co)")],
  ["quotes", nested(">")],
  ["quotes that end at once", nested("> # a\nb\n")],
  ["lists", nested("- ")],
  ["quoted lists", nested("> 1. ")],
  ["stars", nested("*", "*")],
  ["styles", nested("*a **a ", " a** a*")],
  [
    "uses of a long definition",
    `${"[a] ".repeat(12_000)}word\n\n[a]: tel:${"1".repeat(25_000)} "${"t".repeat(25_000)}"`,
  ],
  ["tables with short rows", `${"|h".repeat(250)}\n${"|-".repeat(250)}\n${"word\n".repeat(250)}\n`.repeat(45)],
  ["rows under a long heading", `|${"h".repeat(50_000)}|\n|-|\n${"word\n".repeat(10_000)}`],
])("100 kB of %s needs no stack, and does not swell", (_, source) => {
  const { text } = markdown(source);
  expect(text).toContain("word");
  expect(text.length).toBeLessThan(2 * source.length);
});

test("importing tg-ring does not load the parser", () => {
  const refuse = `export const resolve = (name, context, next) =>
    name === "markdown-it" ? Promise.reject(new Error("parser loaded")) : next(name, context)`;
  const load = (entry) => {
    const program = `(await import("node:module")).register("data:text/javascript,${encodeURIComponent(refuse)}");
      await import("./src/${entry}.ts")`;
    execFileSync(process.execPath, ["--import=tsx", "--input-type=module", "-e", program], { stdio: "pipe" });
  };
  load("index");
  expect(() => load("markdown")).toThrow(/parser loaded/);
});

test.each([
  ["at the limit of length", `${"a".repeat(4096)}@durov`],
  ["in the last of many words", `${"a ".repeat(1000)}${"a".repeat(2096)}@durov.com`],
])("a cut %s makes no mention of the rest of a word", (_, source) => {
  const parts = splitText(markdown(source));
  expect(parts).toHaveLength(2);
  expect(parts.flatMap(({ text }) => tdDetect(text)).map(({ type }) => type)).not.toContain("mention");
});
