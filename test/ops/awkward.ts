// Generators of text, links and markup of the kinds that parsers get wrong.
import fc from "fast-check";

const one = (...values) => fc.constantFrom(...values);
const joined = (piece, maxLength) => fc.array(piece, { minLength: 1, maxLength }).map((pieces) => pieces.join(""));

export const url = fc.oneof(
  one("https://example.com/a?b#c", "example.com", "tel:+123", "main.ts:12:5", "main.ts:12", "mailto:a@b.co", "nowhere"),
  one(
    "ftp://a.b",
    "http://localhost:3000",
    "app://open",
    "tg://user?id=7",
    "tg://resolve?domain=a",
    "http://[::1]/",
    "",
  ),
  joined(
    one(
      ..."a B.c é . : / ? # @ 80 0 99999 %2F %x _ - + [::1] http:// HTTPS:// tg: tg:// ton:// tonsite://".split(" "),
      " ",
      "\t",
    ),
    5,
  ),
);

export const words = one("a", "word ", " ", "\n", "\r\n", "\r", "\t", "é", "😀", "x.co", "\u2028", "\u0333", "\u200f");
const unix = one("5", "1700000000", "0", "-1", "05", "2147483648", "x");
const format = one("", "r", "R", "wDT", "tw", "tT", "rt", "x");
const emojiId = one("5", "5368324170671202286", "0", "05", "x", "99999999999999999999");

/** Well-formed pieces that nest, with now and then a stray one among them. */
function markup(text, stray, wraps) {
  const level = (depth) => {
    const leaves = [
      { arbitrary: text, weight: 14 },
      { arbitrary: stray, weight: 1 },
    ];
    if (depth === 0) return joined(fc.oneof(...leaves), 3);
    const wrapped = fc.tuple(wraps, level(depth - 1)).map(([[open, close], inner]) => open + inner + close);
    return joined(fc.oneof(...leaves, { arbitrary: wrapped, weight: 12 }), 4);
  };
  return level(2);
}

const tag = (name, attributes = "") => [`<${name}${attributes}>`, `</${name}>`];
const pair = (mark) => [mark, mark];
const fences = one(["```", "```"], ["```ts\n", "\n```"], ["```\r\n", "```"], ["```c ", "`a`b```"]);

const html = markup(
  fc.oneof(
    words,
    one(..."&lt; &amp &quot; &nbsp; &ltx &#65; &#x1F600; &#X41; &#0; &#13; &#00000065; &#1114111; > &".split(" ")),
  ),
  one(
    ..."< <b </b> </> </b <br> <b/> <span> &#xD83D;&#xDE00; &#55357;".split(" "),
    "<a href=a/b>",
    "<a href='",
    "<b =>",
    "<b x",
    "<b x= ",
    "<b x=y",
    "<b ",
  ),
  fc.oneof(
    one(..."b I u del code pre tg-spoiler blockquote a".split(" ").map((name) => tag(name))),
    one(
      tag("code", ' class="language-ts"'),
      tag("span", " class=TG-spoiler class=x"),
      tag("blockquote", "\nexpandable"),
    ),
    one(
      ['<pre><code class="language-c">', "</code></pre>"],
      ["<code class=language-C><pre>", "</></>"],
      ["<b x y = 'z'w>", "</B >"],
    ),
    url.map((href) => tag("a", ` href="${href}"`)),
    emojiId.map((id) => tag("tg-emoji", ` emoji-id="${id}"`)),
    fc.tuple(unix, format).map(([time, letters]) => tag("tg-time", ` unix="${time}" format="${letters}"`)),
  ),
);

const markdownV2 = markup(
  fc.oneof(
    words.map((word) => word.replace(".", "\\.")),
    one("\\*", "\\`", "\\\\", "\\é", "\\\n", "\\\r", "\n>", "b"),
  ),
  one(..."* _ __ ` ``` || | [ ] ]( ![ > . \\ ~".split(" ")),
  fc.oneof(
    one(..."* _ __ ~ || `".split(" ").map(pair), ["[", "]"]),
    one(["\n>", "\n"], ["\n**>", "||\n"], ["\r\n>", "||\r\n"], [">", "||"], [">", ""]),
    fences,
    url.map((href) => ["[", `](${href})`]),
    fc
      .oneof(
        emojiId.map((id) => `emoji?id=${id}`),
        fc.tuple(unix, format).map(([time, letters]) => `time?unix=${time}&format=${letters}`),
      )
      .map((target) => ["![", `](tg://${target})`]),
  ),
);

// TDLib garbles the address of a link to its own text in this mode, by reading a buffer that it is rewriting.
const hasAddresses = (source) => !/\](?!\()/.test(source);

const markdown = markup(
  fc.oneof(words, one("\\_", "\\", "\\[", ")")),
  one(..."* _ ` ``` [ [a](".split(" ")),
  fc.oneof(
    one(..."* _ `".split(" ").map(pair)),
    fences,
    url.map((href) => ["[", `](${href})`]),
  ),
);

export const MARKUP = { HTML: html, MarkdownV2: markdownV2, Markdown: markdown.filter(hasAddresses) };

const style = fc.oneof(
  one(..."bold italic underline strikethrough spoiler".split(" ").map((type) => ({ type }))),
  one(..."bold italic code pre blockquote expandable_blockquote".split(" ").map((type) => ({ type }))),
  one(
    { type: "pre", language: "ts" },
    { type: "custom_emoji", custom_emoji_id: "5" },
    { type: "text_link", url: "a.b" },
  ),
  one(5, 5, 5, 0, -1).map((unix_time) => ({ type: "date_time", unix_time, date_time_format: "wT" })),
  url.map((href) => ({ type: "text_link", url: href })),
);

/** A text with entities that overlap in any way. */
export const formatted = fc
  .tuple(
    fc.array(words, { minLength: 1, maxLength: 8 }),
    fc.array(fc.tuple(style, fc.nat(), fc.nat()), { maxLength: 6 }),
  )
  .map(([pieces, spans]) => {
    const place = (index) => pieces.slice(0, index % (pieces.length + 1)).join("").length;
    const entities = spans.map(([given, a, b]) => {
      return { ...given, offset: Math.min(place(a), place(b)), length: Math.abs(place(a) - place(b)) };
    });
    // Of two links or two quotes on the same range, which one TDLib keeps is chance.
    const key = ({ type, offset, length }) => [type.replace("expandable_", ""), offset, length].join();
    return { text: pieces.join(""), entities: [...new Map(entities.map((entity) => [key(entity), entity])).values()] };
  });
