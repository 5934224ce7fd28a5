import { simulateReadableStream, streamText } from "ai";
import { MockLanguageModelV3 } from "ai/test";
import { action, inlineKeyboard, makeApp, reply, replyKeyboard, splitText } from "tg-ring";
import { markdown } from "tg-ring/markdown";
import { streamTask } from "tg-ring/stream";
import { describe, expect, test } from "vitest";
import { start } from "../../testing/kit/setup.js";
import { fromBot, gate, lines, never, pause, said, script, startWith } from "./setup.js";

test("the first words show at once, and their message becomes the answer", async () => {
  const more = gate();
  const { ada, outcome } = await startWith({
    async *run() {
      yield* script("Once **up", more.opened, "on** a time")();
      return { tokens: 4 };
    },
  });
  await ada.send("Go");
  await ada.waitFor("Once");
  more.open();

  const result = await outcome();
  const [message] = fromBot(ada);
  expect(result).toEqual({
    text: "Once **upon** a time",
    stopped: false,
    messageIds: [message.message_id],
    value: { tokens: 4 },
  });
  expect(ada.versions(message).map(({ text }) => text)).toEqual(["Once **up …", "Once upon a time"]);
  expect(message.entities).toEqual([{ type: "bold", offset: 5, length: 4 }]);
});

test.each([
  ["a private chat", 1_000, (_bot, ada) => ada],
  ["a group", 3_000, (bot, ada) => ada.in(bot.group("Club", { members: [ada], bot: "administrator" }))],
])("previews in %s are at least %i ms apart", async (_name, paceMs, where) => {
  const times = [];
  const { bot, ada, outcome } = await startWith({
    async *run() {
      while (times.length < 2) yield await pause(10).then(() => "word ");
    },
  });
  bot.emulator.fault({ delay: 1, when: ({ text = "" }) => text.endsWith("…") && times.push(performance.now()) > 0 });
  await where(bot, ada).send("Go");
  await outcome();
  expect(times[1] - times[0]).toBeGreaterThan(paceMs - 20);
});

test("text that changes nothing on the screen causes no edit", async () => {
  const [first, last] = [gate(), gate()];
  const { ada, outcome, callsOf } = await startWith({
    run: script("Hello", first.opened, "", " ", "\n\n", last.opened),
  });
  await ada.send("Go");
  await ada.waitFor("Hello");
  first.open();
  await pause(1_300);
  last.open();
  await outcome();
  expect(callsOf("editMessageText").map(({ params }) => params.text)).toEqual(["Hello"]);
});

test("the chat shows typing until the first words", async () => {
  const words = gate();
  const { ada, outcome } = await startWith({ run: script(words.opened, "Hi") });
  await ada.send("Go");
  await expect.poll(() => ada.action).toBe("typing");
  words.open();
  expect(await outcome()).toMatchObject({ text: "Hi" });
});

test("a long answer rolls over as it grows, and a code block is carried across the cut", async () => {
  const more = gate();
  const source = `Here:\n\n\`\`\`ts\n${lines(200)}\n\`\`\`\n\nDone.`;
  const { ada, outcome } = await startWith({ run: script(source.slice(0, 5_000), more.opened, source.slice(5_000)) });
  await ada.send("Go");
  await expect.poll(() => said(ada).length).toBe(2);
  more.open();

  const { messageIds } = await outcome();
  expect(messageIds).toEqual(fromBot(ada).map(({ message_id }) => message_id));
  expect(said(ada).join("\n")).toBe(`Here:\n\n${lines(200)}\n\nDone.`);
  expect(fromBot(ada).map(({ entities }) => entities)).toMatchObject(Array(3).fill([{ type: "pre", language: "ts" }]));
});

test.each([
  ["a full message", "x".repeat(4096)],
  ["a full message of emoji", `x${"😀".repeat(2047)}x`],
  ["a style to the last character", `**${"x".repeat(4096)}**`],
  ["many styles", "**a** b ".repeat(150)],
])("the preview of %s is accepted", async (_name, source) => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: script(source, more.opened) });
  await ada.send("Go");
  await ada.waitFor("…");
  more.open();
  await outcome();
  expect(said(ada)).toEqual(splitText(markdown(source)).map(({ text }) => text.trim()));
  expect(bot.calls.filter(({ error }) => error)).toEqual([]);
});

test("half an emoji waits for its other half", async () => {
  const more = gate();
  const { ada, outcome } = await startWith({ run: script("Hi \ud83d", more.opened, "\ude00") });
  await ada.send("Go");
  expect(await ada.waitFor("Hi")).toBe("Hi …");
  more.open();
  await outcome();
  expect(said(ada)).toEqual(["Hi 😀"]);
});

test.each([[[]], [[""]], [[" ", "\n"]]])("the blank answer %j is done, with no message", async (steps) => {
  const { ada, outcome } = await startWith({ run: script(...steps) });
  await ada.send("Go");
  expect(await outcome()).toEqual({ text: steps.join(""), stopped: false, messageIds: [] });
  expect(said(ada)).toEqual([]);
});

test('with format "text" and preview "none", the text is sent once, as it is', async () => {
  const run = script("**a**", pause(700), " b");
  const { bot, ada, outcome } = await startWith({ run, format: "text", preview: "none" });
  const before = bot.calls.length;
  await ada.send("Go");
  await outcome();
  expect(bot.calls.slice(before)).toMatchObject([{ method: "sendMessage", params: { text: "**a** b" } }]);
});

test("an answer stays in its topic", async () => {
  const { bot, ada, outcome } = await startWith({ run: script(lines(100)) });
  const topic = bot.group("Club", { members: [ada], forum: true, bot: "administrator" }).topic("Maths");
  const { message_thread_id } = await ada.in(topic).send("Go");
  await outcome();
  expect(fromBot(ada.in(topic))).toMatchObject([{ message_thread_id }, { message_thread_id }]);
});

test("a stream that never waits leaves room for a /stop", async () => {
  const { ada, outcome } = await startWith({
    async *run() {
      for (yield "Hi"; ; ) yield "";
    },
  });
  await ada.send("Go");
  await ada.waitFor("Hi");
  await ada.send("/stop");
  expect(await outcome()).toMatchObject({ text: "Hi", stopped: true });
});

describe("a cancel", () => {
  const aborted = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));

  test.each([
    ["hangs", () => never, undefined],
    ["throws", (signal) => aborted(signal).then(() => signal.throwIfAborted()), undefined],
    ["returns", (signal) => aborted(signal).then(() => 7), 7],
  ])("keeps what was written by a stream that %s", async (_name, wait, value) => {
    const { ada, outcome } = await startWith({
      async *run(_data, { signal }) {
        yield "So *far*";
        return await wait(signal);
      },
    });
    await ada.send("Go");
    await ada.waitFor("So far");
    await ada.send("/stop");
    expect(await outcome()).toMatchObject({ text: "So *far*", stopped: true, ...(value && { value }) });
    expect(said(ada)).toEqual(["So far"]);
  });

  test("closes a stream that ignores its signal", async () => {
    const closed = gate();
    const { ada, outcome } = await startWith({
      async *run() {
        try {
          for (;;) yield await pause(5).then(() => "on ");
        } finally {
          closed.open();
        }
      },
    });
    await ada.send("Go");
    await ada.waitFor("on");
    await ada.send("/stop");
    const { text } = await outcome();
    await closed.opened;
    expect(said(ada)).toEqual([text.trim()]);
  });

  test("ends a run that has not given its stream yet as done, and one that waits as cancelled", async () => {
    const begun = gate();
    const { ada, outcome } = await startWith({ run: () => begun.open() ?? never });
    await ada.send("One");
    await ada.send("Two");
    await begun.opened;
    await ada.send("/stop");
    expect([await outcome(), await outcome()]).toEqual(
      expect.arrayContaining([{ text: "", stopped: true, messageIds: [] }, "cancelled"]),
    );
  });

  test("can come from the author's cancelOn, which sees the author's checkpoint", async () => {
    const { ada, outcome } = await startWith(
      {
        async *run(_data, { save }) {
          await save("enough");
          yield* script("Hi", never)();
        },
        cancelOn: (update, { saved }) => update.message?.text === `/${saved}`,
      },
      [["/enough", () => {}]],
    );
    await ada.send("Go");
    await ada.waitFor("Hi");
    await ada.send("/enough");
    expect(await outcome()).toMatchObject({ stopped: true });
  });
});

describe("the keyboard", () => {
  const again = action("again");
  const routes = [[again.pressed, ({ update, match }) => reply(update, JSON.stringify(match))]];

  test("is on the last message only, and its buttons hold the result and data of any size", async () => {
    const keyboard = ({ messageIds }, prompt) => inlineKeyboard([again.button("Again", { prompt, messageIds })]);
    const { ada, outcome } = await startWith({ run: script(lines(100)), keyboard }, routes);
    const prompt = "Why? ".repeat(40).trim();
    await ada.send(prompt);
    const { messageIds } = await outcome();
    expect(fromBot(ada).map(({ reply_markup }) => !!reply_markup)).toEqual([false, true]);
    await ada.press("Again");
    expect(JSON.parse(said(ada).at(-1))).toEqual({ prompt, messageIds });
  });

  test("costs no call of its own", async () => {
    const keyboard = () => inlineKeyboard([again.button("Again")]);
    const { ada, outcome, callsOf } = await startWith({ run: script("Hi"), keyboard, preview: "none" });
    await ada.send("Go");
    await outcome();
    expect([fromBot(ada), callsOf("editMessageText")]).toMatchObject([[{ reply_markup: keyboard() }], []]);
  });

  test("may be a reply keyboard, which takes a new message", async () => {
    const more = gate();
    const keyboard = () => replyKeyboard([["More"]]);
    const { ada, outcome } = await startWith({ run: script("Hi", more.opened), keyboard });
    await ada.send("Go");
    await ada.waitFor("Hi");
    more.open();
    await outcome();
    expect(said(ada)).toEqual(["Hi"]);
    expect(JSON.stringify(ada.keyboard)).toContain("More");
  });

  test.each([
    ["throws", () => JSON.parse("{"), /JSON/],
    ["is refused", () => ({ inline_keyboard: [[{ text: "Bare" }]] }), /Telegram refused the answer/],
  ])("fails the task if it %s, but the answer is delivered", async (_name, keyboard, message) => {
    const { ada, outcome } = await startWith({ run: script("Hi"), keyboard });
    await ada.send("Go");
    expect((await outcome()).message).toMatch(message);
    expect(said(ada)).toEqual(["Hi"]);
  });
});

describe("the ai package's text stream", () => {
  const modelOf = (...chunks) =>
    new MockLanguageModelV3({
      doStream: async () => ({
        stream: simulateReadableStream({ chunks: [{ type: "text-start", id: "1" }, ...chunks], chunkDelayInMs: 20 }),
      }),
    });
  const delta = (text) => ({ type: "text-delta", id: "1", delta: text });
  const usage = { inputTokens: { total: 3 }, outputTokens: { total: 9 } };
  const finish = { type: "finish", finishReason: { unified: "stop" }, usage };

  /** As docs/streaming.md has it. */
  const runOn = (model) =>
    async function* (prompt, { signal }) {
      const errors = [];
      const onError = ({ error }) => void errors.push(error);
      const result = streamText({ model, prompt, abortSignal: signal, maxRetries: 0, onError });
      yield* result.textStream;
      if (errors.length > 0) throw errors[0];
      return (await result.usage).totalTokens;
    };

  test("is taken as it is", async () => {
    const model = modelOf(delta("# Tea\n\nUse `snake"), delta("_case`"), finish);
    const { ada, outcome } = await startWith({ run: (prompt) => streamText({ model, prompt }).textStream });
    await ada.send("Go");
    await outcome();
    expect(said(ada)).toEqual(["Tea\n\nUse snake_case"]);
  });

  test("gives its usage through a generator", async () => {
    const { ada, outcome } = await startWith({ run: runOn(modelOf(delta("Hi"), finish)) });
    await ada.send("Go");
    expect(await outcome()).toMatchObject({ text: "Hi", value: 12 });
  });

  test("fails with its error through a generator", async () => {
    const model = modelOf(delta("Hi"), { type: "error", error: new Error("Overloaded") });
    const { ada, outcome } = await startWith({ run: runOn(model), attempts: 1 });
    await ada.send("Go");
    expect([await outcome(), said(ada)]).toEqual([{ message: "Overloaded" }, []]);
  });

  test("can be stopped", async () => {
    const { ada, outcome } = await startWith({ run: runOn(modelOf(...Array(5_000).fill(delta("on ")), finish)) });
    await ada.send("Go");
    await ada.waitFor("on");
    await ada.send("/stop");
    const { text, stopped } = await outcome();
    expect([stopped, said(ada)]).toEqual([true, [text.trim()]]);
  });
});

describe("mistakes", () => {
  const run = script();

  test.each([
    [{}, /function as `run`/],
    [{ run, format: "html" }, /format "html". Use one of markdown, text/],
    [{ run, preview: true }, /preview "true"/],
    [{ run, keyboard: {} }, /function as `keyboard`/],
    [{ run, previews: "edit" }, /no option "previews"/],
    [{ run, attempts: 0 }, /attempts must be/],
  ])("the options %j are refused", (options, message) => {
    expect(() => streamTask("answer", options)).toThrow(message);
  });

  test.each([
    [async () => "whole", /must give an async iterable/],
    [() => ReadableStream.from([{ text: "a" }]), /must give strings, not object/],
  ])("a run that gives no stream of strings fails with no retry (%#)", async (wrong, message) => {
    let runs = 0;
    const { ada, outcome } = await startWith({ run: () => ++runs && wrong() });
    await ada.send("Go");
    expect([(await outcome()).message, runs]).toEqual([expect.stringMatching(message), 1]);
  });

  test("a value that cannot be stored fails the task, but the answer is delivered", async () => {
    const { ada, outcome } = await startWith({
      async *run() {
        yield "Hi";
        return () => {};
      },
    });
    await ada.send("Go");
    expect([(await outcome()).message, said(ada)]).toEqual([expect.stringMatching(/cannot be kept/), ["Hi"]]);
  });

  test("with no chat to answer in, the model is not asked", async () => {
    const seen = [];
    const answer = streamTask("answer", { run: () => seen.push("asked") });
    const routes = [
      [answer.failed, ({ match }) => void seen.push(match.error.message)],
      [() => true, () => answer.start()],
    ];
    const { bot } = await start(makeApp(routes, { tasks: [answer] }));
    await bot.emit({ name: "tick" });
    await bot.idle();
    expect(seen).toEqual([expect.stringMatching(/has no chat to answer in/)]);
  });
});
