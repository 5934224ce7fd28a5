// Our builders and our emulator could be wrong together, so TDLib judges both.
import fc from "fast-check";
import { bold, dateTime, editText, fmt, italic, joinText, link, makeApp, reply, splitText } from "tg-ring";
import { describe, expect, test } from "vitest";
import { arrange } from "../../src/ops/entities/arrange.js";
import { linkedUserId, normalUrl } from "../../src/ops/entities/url.js";
import { PARSERS } from "../../src/ops/markup/index.js";
import { splitCall } from "../../src/ops/split.js";
import { painted, tdParse, tdSend } from "../tdlib.js";
import { setup } from "../testing/emulator/setup.js";
import { formatted, MARKUP, url } from "./awkward.js";
import { fromBot, start } from "./setup.js";
import { plain } from "./updates.js";

const runs = (numRuns) => ({ seed: 1, numRuns: numRuns * Number(process.env.MORE_RUNS ?? 1) });
const split = (text, extra?) => splitCall(reply(plain, text, extra)).map(({ request }) => request);
const received = (part) => tdSend(part.parse_mode ? tdParse(part.text, part.parse_mode) : part);
const DETECTED = ["url", "mention", "hashtag", "bot_command", "email"];

/** TDLib's offline check leaves out the trimming of a send. */
function trimmed({ text, entities }) {
  const end = text.replace(/[ \n]+$/, "").length;
  const kept = entities.filter(({ offset }) => offset < end);
  const from = Math.min(text.search(/[^ \n]/), ...kept.map(({ offset }) => offset));
  const moved = kept.map((e) => ({ ...e, offset: e.offset - from, length: Math.min(e.length, end - e.offset) }));
  return { text: text.slice(from, end), entities: moved };
}

const inAnyOrder = (entities) =>
  entities.map((entity) => JSON.stringify(Object.entries({ ...entity, user: entity.user?.id }).sort())).sort();

async function judgedEmulator() {
  const { tg, send } = await setup();
  tg.user("Bob", { id: 7 });
  return async (text, params, verdict) => {
    const message = await send(text, params);
    if (verdict.error) return expect(message).toMatch(/^Bad Request: /);
    if (!/[^\s\u200c\u200f]/.test(verdict.text)) return expect(message).toMatch(/text (must be non-|is )empty/);
    const shown = (message.entities ?? []).filter(({ type }) => !DETECTED.includes(type));
    const expected = trimmed(verdict);
    expect([message.text ?? message, inAnyOrder(shown)]).toEqual([expected.text, inAnyOrder(expected.entities)]);
  };
}

describe.each(Object.entries(MARKUP))("%s", (parse_mode, markup) => {
  test("is parsed as TDLib parses it, and refused in the same words", () => {
    const asStored = ({ url, date_time_format, ...entity }) => {
      const id = url && linkedUserId(url);
      if (id) return { ...entity, type: "text_mention", user: { id } };
      return { ...entity, ...(url && { url: normalUrl(url) }), ...(date_time_format && { date_time_format }) };
    };
    const ours = (source) => {
      try {
        const { text, entities } = PARSERS.get(parse_mode.toLowerCase())(source);
        return { text, entities: inAnyOrder(entities.map(asStored)) };
      } catch (error) {
        return { error: `Can't parse entities: ${error.message}` };
      }
    };
    const property = fc.property(markup, (source) => {
      const { text, entities, error } = tdParse(source, parse_mode);
      expect(ours(source)).toEqual(error ? { error } : { text, entities: inAnyOrder(entities) });
    });
    fc.assert(property, runs(1000));
  });

  test("gets TDLib's verdict, text and entities from the emulator", async () => {
    const check = await judgedEmulator();
    const property = fc.asyncProperty(markup, async (text) => {
      await check(text, { parse_mode }, received({ text, parse_mode }));
    });
    await fc.assert(property, runs(150));
  });

  test("arrives whole once it is long enough to split", () => {
    const property = fc.property(markup, fc.integer({ min: 4070, max: 4100 }), (source, lead) => {
      const text = `${"y".repeat(lead)}\\\n${source}\n${"z".repeat(30)}`;
      const whole = received({ text, parse_mode });
      const parts = split(text, { parse_mode }).map(received);
      if (whole.error) expect(parts).toEqual([whole]);
      else expectWhole(parts, whole);
    });
    fc.assert(property, runs(120));
  });
});

function expectWhole(parts, whole) {
  for (const part of parts) {
    expect(part.error).toBeUndefined();
    expect([...part.text.trim()].length).toBeLessThanOrEqual(4096);
    expect(part.entities.length).toBeLessThanOrEqual(100);
  }
  // Of two direction marks in a row Telegram replaces the first, which a cut between them prevents.
  const seen = (texts) =>
    texts
      .map(painted)
      .join("")
      .replaceAll("\u200c", "\u200f")
      .replace(/^[y\u200f].*\n/gm, "");
  expect(seen(parts)).toBe(seen([whole]));
}

describe("entities", () => {
  test("are cut, joined and dropped as TDLib does it", () => {
    const property = fc.property(formatted, ({ text, entities }) => {
      const given = { text: "x".repeat(text.length), entities };
      const sent = tdSend(given);
      const ranges = (list) =>
        list.map(({ type, offset, length }) => [type.replace("mention", "link"), offset, length]);
      if (!sent.error) expect(ranges(arrange(entities))).toEqual(ranges(sent.entities));
    });
    fc.assert(property, runs(1000));
  });

  test("get TDLib's verdict from the emulator", async () => {
    const check = await judgedEmulator();
    const property = fc.asyncProperty(formatted, async (given) => {
      await check(given.text, given, tdSend(given));
    });
    await fc.assert(property, runs(200));
  });

  test("however many and however nested, arrive whole and within the limit", () => {
    const property = fc.property(formatted, fc.constantFrom(1, 30, 80), (piece, times) => {
      const whole = fmt`x${Array(times).fill(piece)}`;
      const takes = (entity) => !tdSend({ text: whole.text, entities: [entity] }).error;
      const sendable = {
        ...piece,
        entities: piece.entities.filter(({ offset, ...e }) => takes({ ...e, offset: 0, length: 1 })),
      };
      expectWhole(split(whole).map(tdSend), tdSend(fmt`x${Array(times).fill(sendable)}`));
    });
    fc.assert(property, runs(150));
  });

  test.each([
    ["links", link("a", "https://example.com/")],
    ["italic words", italic("a")],
    ["names that Telegram finds", "@somebody"],
  ])("bold around 120 %s is counted as Telegram cuts it", (_, piece) => {
    const whole = bold(joinText(Array(120).fill(piece), " and "));
    const parts = split(whole).map(tdSend);
    expect(parts.length).toBeGreaterThan(2);
    expectWhole(parts, tdSend(whole));
  });
});

describe("what Telegram would refuse is plain text", () => {
  test("a link has its entity exactly when TDLib takes it", () => {
    const property = fc.property(url, (address) => {
      const entities = [{ type: "text_link", url: address, offset: 0, length: 1 }];
      const isRefused = tdSend({ text: "x", entities }).error;
      if (isRefused && !URL.canParse(address)) expect(() => link("x", address)).toThrow(/link: url/);
      else expect(link("x", address)).toEqual({ text: "x", entities: isRefused ? [] : entities });
    });
    fc.assert(property, runs(1500));
  });

  test.each([-1, 0, 1, 2 ** 31 - 1, 2 ** 31, 2 ** 32 + 5])("a date at %d seconds", (seconds) => {
    const sent = tdSend(dateTime(bold("x"), new Date(seconds * 1000)));
    expect(sent.text).toBe("x");
    expect(sent.entities.map(({ unix_time }) => unix_time)).toEqual([
      seconds > 0 && seconds < 2 ** 31 ? seconds : undefined,
    ]);
  });

  test("in an edit, and in a call written by hand", async () => {
    const entities = [{ type: "text_link", url: "tel:+123", offset: 0, length: 4 }];
    expect(editText(plain, { text: "call", entities }).request.entities).toBeUndefined();
    const { ada } = await start(
      makeApp([["/go", () => ({ op: "sendMessage", request: { chat_id: ada.id, text: "call", entities } })]]),
    );
    await ada.send("/go");
    expect(fromBot(ada)).toMatchObject([{ text: "call" }]);
  });
});

test("length is counted after Telegram's cleaning", () => {
  const text = `${"a\r\n".repeat(2048)}  `;
  expect(split(text)).toEqual([{ chat_id: 7, text }]);
  expect(editText(plain, text).request.text).toBe(text);
  expect(() => editText(plain, `a${text}b`)).toThrow(/at most 4096/);
});

test("splitText gives the messages that a text takes", () => {
  expect(splitText(" \n")).toEqual([]);
  expect(splitText(bold("a"))).toEqual([bold("a")]);
  expect(splitText(bold("a".repeat(5000)))).toEqual([bold("a".repeat(4096)), bold("a".repeat(904))]);
  expect(() => splitText(5)).toThrow(/splitText: text/);
});
