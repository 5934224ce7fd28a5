import fc from "fast-check";
import { command, hasEntity, hears, mentionsMe, startPayload } from "tg-ring";
import { expect, test } from "vitest";
import { ask, me, message, press } from "./updates.js";

test.each([
  ["/start", { command: "start", args: "" }],
  ["/START  a  b\nc ", { command: "start", args: "a  b\nc" }],
  ["/start@test_BOT x", { command: "start", args: "x" }],
  ["/st", { command: "st", args: "" }],
  ["/start@other_bot", undefined],
  ["/start@test_bot2", undefined],
  ["/starts", undefined],
  ["/sta", undefined],
  ["say /start", undefined],
])("command takes %j as %j", (text, match) => {
  expect(ask(command(["st", "/start"]), message(text))).toEqual(match);
});

test("a command matches exactly when the names are equal but for case", () => {
  const name = fc.stringMatching(/^[abAB_1]{1,3}$/);
  fc.assert(
    fc.property(name, name, (declared, typed) => {
      const same = declared.toLowerCase() === typed.toLowerCase();
      expect(ask(command(declared), message(`/${typed} x`))).toEqual(
        same ? { command: declared, args: "x" } : undefined,
      );
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("a command needs Telegram's mark at the start, in a text or a caption", () => {
  const mark = { type: "bot_command", offset: 0, length: 2 };
  const go = command("a");
  expect(ask(go, message("/a", { entities: [{ ...mark, type: "code" }] }))).toBeFalsy();
  expect(ask(go, message("/a", { entities: [{ ...mark, type: "bold" }, mark] }))).toBeTruthy();
  expect(ask(go, message(undefined, { caption: "/a b", caption_entities: [mark] })).args).toBe("b");
  expect(ask(go, press("/a"))).toBeFalsy();
});

test("a bot that does not know its name takes only commands addressed to no one", () => {
  expect(ask(command("a"), message("/a"), { me: undefined })).toBeTruthy();
  expect(ask(command("a"), message("/a@other_bot"), { me: undefined })).toBeFalsy();
});

test.each(["edited_message", "channel_post", "business_message"])("%s counts only when asked for", (kind) => {
  const update = message("/a", { kind });
  expect([ask(command("a"), update), ask(hears("/a"), update)]).toEqual([undefined, undefined]);
  expect(ask(command("a", { on: ["message", kind] }), update)).toBeTruthy();
  expect(ask(hears("/a", { on: kind }), update)).toBeTruthy();
});

test("hears takes a string as the whole text, and a caption when asked", () => {
  const greeting = hears(["a.b\n", /^hi (?<name>\w+)/]);
  expect(ask(greeting, message("a.b\n"))[0]).toBe("a.b\n");
  expect(ask(greeting, message("axb\n"))).toBeFalsy();
  expect(ask(greeting, message("hi Ada")).groups.name).toBe("Ada");
  expect(ask(hears("cat"), message(undefined, { caption: "cat" }))).toBeFalsy();
  expect(ask(hears("cat", { captions: true }), message(undefined, { caption: "cat" }))).toBeTruthy();
});

test.each([/a(b)/g, /a(b)/y])("%s keeps no state between updates", (pattern) => {
  const predicate = hears(pattern);
  expect([1, 2, 3].map(() => ask(predicate, message("ab"))?.[1])).toEqual(["b", "b", "b"]);
  expect(pattern.lastIndex).toBe(0);
});

test("startPayload needs a payload", () => {
  expect(ask(startPayload(/^ref_(\d+)$/), message("/start ref_12"))[1]).toBe("12");
  expect(ask(startPayload(), message("/start x"))[0]).toBe("x");
  expect(ask(startPayload(), message("/start"))).toBeFalsy();
  expect(startPayload().commands).toEqual(["start"]);
});

test("hasEntity gives each entity its text, counted in UTF-16", () => {
  const entities = [
    { type: "bold", offset: 0, length: 2 },
    { type: "hashtag", offset: 3, length: 4 },
  ];
  const found = [{ ...entities[1], text: "#cat" }];
  expect(ask(hasEntity(["url", "hashtag"]), message("😀 #cat", { entities }))).toEqual(found);
  expect(ask(hasEntity("hashtag"), message(undefined, { caption: "😀 #cat", caption_entities: entities }))).toEqual(
    found,
  );
  expect(ask(hasEntity("url"), message("😀 #cat", { entities }))).toBeFalsy();
});

test("mentionsMe knows the bot by name and by id", () => {
  const naming = (text, entity) => message(text, { entities: [{ offset: 0, length: text.length, ...entity }] });
  expect(ask(mentionsMe(), naming("@test_bot", { type: "mention" }))).toBe(true);
  expect(ask(mentionsMe(), naming("you", { type: "text_mention", user: me }))).toBe(true);
  expect(ask(mentionsMe(), naming("@test_bot2", { type: "mention" }))).toBe(false);
});

test.each([
  [() => command("two words"), /command takes names of 1 to 64 .* not "two words"/],
  [() => command("a@bot"), /not "a@bot"/],
  [() => command(""), /not ""/],
  [() => command([]), /empty list/],
  [() => command("a", { on: "callback_query" }), /`on` option of command/],
  [() => hears(undefined), /strings and RegExps/],
  [() => hasEntity("link"), /text_link/],
])("a bad argument is refused when the predicate is built: %#", (build, error) => {
  expect(build).toThrow(error);
});
