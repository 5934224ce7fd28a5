import { expect, test } from "vitest";
import { botWith, project, TASK_BOT } from "./setup.js";

const PASSED = { code: 0, output: expect.stringContaining("# pass 1") };

const everything = botWith(`
  ["/board", ({ update }) => reply(update, "Board", { reply_markup: { inline_keyboard: [
    [{ text: "·", callback_data: "left" }, { text: "·", callback_data: "right" }],
  ] } })],
  [on("callback_query"), ({ update: { callback_query: { id, data } } }) =>
    ({ op: "answerCallbackQuery", request: { callback_query_id: id, text: data } })],
  ["/keys", ({ update }) => reply(update, "Keys", { reply_markup: { keyboard: [["Tea"]] } })],
  ["/later", () => ({ schedule: [{ name: "ring", afterMs: 3_600_000 }] })],
  [tg.event("ring"), ({ update }) => reply(update, "Ring")],
  ["/luck", ({ update }) => reply(update, "luck " + Math.random())],
  ["/boom", () => { throw new Error("boom"); }],
  ["/poll", { op: "sendPoll", request: { question: "Tea?", options: [{ text: "Yes" }, { text: "No" }] } }],
  ["/buy", { op: "sendInvoice", request: {
    title: "Tea", description: "Hot", payload: "tea", currency: "XTR", prices: [{ label: "Tea", amount: 1 }],
  } }],
  [on("pre_checkout_query"), ({ update }) =>
    ({ op: "answerPreCheckoutQuery", request: { pre_checkout_query_id: update.pre_checkout_query.id, ok: true } })],
  [on("successful_payment"), ({ update }) => reply(update, "Paid")],
  [on("inline_query"), ({ update }) => ({ op: "answerInlineQuery", request: {
    inline_query_id: update.inline_query.id,
    results: [{ type: "article", id: "a", title: "A", input_message_content: { message_text: "Chosen" } }],
  } })],
  [on("edited_message"), ({ update }) => reply(update, "Edited")],
  [on("document"), ({ update }) => reply(update, update.message.document.file_size + " bytes")],
  [on("text"), ({ update }) => reply(update, "Echo " + update.message.text)],
`);

test.each(["bot.ts", "bot.js"])("a test copied from %s passes, and fails once the bot differs", async (file) => {
  const { play, runTest, save } = project({ [file]: everything });
  const { say, act, last, post, view } = await play(file);
  const onLast = async (action: object) => act({ ...action, message: (await last()).message_id });
  await expect(post("test")).rejects.toThrow("nothing to copy yet");

  await say('"); process.exit(3); //\n`\\ \u2028');
  await say("/board");
  expect(await onLast({ type: "press", row: 0, column: 1 })).toMatchObject({ text: "right" });
  await say("/keys");
  await act({ type: "key", row: 0, column: 0 });
  await act({ type: "send", text: "quoted", replyTo: 2 });
  await act({ type: "edit", message: 1, text: "second thoughts" });
  await say("/later");
  await post("fire", { id: (await view()).timers[0].id });
  await say("/luck");
  await say("/boom");
  await say("/poll");
  await onLast({ type: "vote", option: 1 });
  await say("/buy");
  await onLast({ type: "pay" });
  await act({ type: "inline", query: "a" });
  await act({ type: "choose", id: "a" });
  await act({ type: "attach", caption: "", files: [{ name: "a.bin", base64: "/wD+" }] });
  await say("alone", "bob");
  await say("together", "bob-group");

  const copied = await post("test");
  expect(copied.command).toBe(`npx tsx --test ${file.replace(".", ".test.")}`);
  for (const words of ["right", "Echo Tea", "Edited", "Ring", "Paid", "3 bytes", "Echo alone", "Echo together"]) {
    expect(copied.source).toContain(`?.text, "${words}");`);
  }
  expect(copied.source).toContain("await bot.advance(3600000);");
  expect(copied.source).toContain('await assert.rejects(ada.send("/boom"));');
  expect(copied.source).toContain('await ada.send("/luck");\n  assert.ok(ada.messages.at(-1)?.text);');
  expect(await runTest(copied)).toEqual(PASSED);

  save(file, everything.replace('"Paid"', '"Unpaid"'));
  expect(await runTest(copied)).toEqual({ code: 1, output: expect.stringContaining("Unpaid") });
});

test("a conversation that spans a reload is copied as the bot answers now", async () => {
  const old = botWith(
    `["/go", ({ update }) => reply(update, "old", { reply_markup: { inline_keyboard: [[{ text: "Go", callback_data: "go" }]] } })]`,
  );
  const { play, runTest, save } = project({ "bot.ts": old, "bot.test.ts": "" });
  const { say, act, post, reloaded } = await play();
  await say("/go");
  await act({ type: "press", message: 2, row: 0, column: 0 });
  save("bot.ts", `let n = 0; ${botWith('["/go", ({ update }) => reply(update, "new " + ++n)]')}`);
  await reloaded(1);
  await say("/go");

  const copied = await post("test");
  expect(copied.name).toBe("bot-2.test.ts");
  expect(copied.source).toContain('"new 1"');
  expect(copied.source).toContain('// Left out, as the bot no longer allows it: ada.press("Go")');
  expect(await runTest(copied)).toEqual(PASSED);
});

test("the pauses are kept for a bot that minds them", async () => {
  const { play, runTest } = project({
    "bot.ts": botWith(`[on("text"), ({ update, tx, session }) =>
      ({ ...reply(update, session.at === tx.now ? "Too fast" : "Fine"), setSession: { at: tx.now } })]`),
  });
  const { say, post } = await play();
  expect([await say("one"), await say("two")]).toEqual(["Fine", "Fine"]);

  const copied = await post("test");
  expect(copied.source).toMatch(/bot\.advance\(\d+\)[\s\S]*"Fine"/);
  expect(await runTest(copied)).toEqual(PASSED);
});

const reminders = (when: string) =>
  botWith(`["/remind", ({ match, tx }) => ({ schedule: [{ name: "ring", data: match.args, ${when} }] })],
    [tg.event("ring"), ({ update }) => reply(update, "Ring " + update.event.data)],
    [on("text"), ({ update }) => reply(update, "Echo " + update.message.text)]`);

test.each(["at: tx.now + 3_600_000", "afterMs: 3_600_000"])(
  "timers set with %s are fired as they were",
  async (when) => {
    const { play, runTest, save } = project({ "bot.ts": reminders(when) });
    const { say, post, view } = await play();
    const fire = async (index: number) => post("fire", { id: (await view()).timers[index].id });
    for (const name of ["one", "two", "three"]) await say(`/remind ${name}`);
    await fire(1);
    await say("between");
    await fire(0);
    await fire(0);
    await say("after");

    const copied = await post("test");
    expect(copied.notes).toEqual([]);
    expect(copied.source.match(/(?<=text, ").*(?=")/g)).toEqual([
      "Ring two",
      "Echo between",
      "Ring one",
      "Ring three",
      "Echo after",
    ]);
    expect(await runTest(copied)).toEqual(PASSED);
    save("bot.ts", reminders(when).replace("update.message.text", 'update.message.text.replace("after", "else")'));
    expect(await runTest(copied)).toMatchObject({ code: 1 });
  },
);

test("a timer that fires at once is not taken for the later one that it sets", async () => {
  const { play } = project({
    "bot.ts": botWith(`["/go", () => ({ schedule: [{ name: "tick", afterMs: 0 }] })],
      [tg.event("tick"), ({ update }) => ({ ...reply(update, "Tick"), schedule: [{ name: "tick", afterMs: 60_000 }] })]`),
  });
  const { say, post } = await play();
  await say("/go");
  const { source, notes } = await post("test");
  expect([source.match(/"Tick"/g).length, notes]).toEqual([1, []]);
});

test("a copy says where it falls short, and gives up on a handler that hangs", async () => {
  const { play } = project({
    "bot.ts": botWith(`["/luck", ({ update }) => reply(update, "luck " + Math.random())],
      ["/once", ({ update }) => globalThis.once ? undefined : ((globalThis.once = true), reply(update, "First"))],
      ["/hang", () => new Promise(() => {})]`),
  });
  const { say, act, post, view } = await play();
  await say("/luck");
  await say("/once");
  act({ type: "send", text: "/hang" }).catch(() => {});
  await expect.poll(async () => (await view()).traces.at(-1).state).toBe("running");

  const copied = await post("test");
  expect(copied.notes).toEqual([
    expect.stringContaining('ada.send("/luck") is not the same each time'),
    expect.stringContaining('ends before ada.send("/hang"), which did not finish in time'),
    'At ada.send("/once") the chat had “First”, but the test has nothing more.',
  ]);
  expect(copied.source).not.toContain('await ada.send("/hang")');
});

test("inline results, joining, several answers and a broadcast are copied and checked", async () => {
  const bot = botWith(`
    [on("inline_query"), ({ update }) => tg.answerInline(update, [tg.article("a", "Page " + update.inline_query.offset, "A")])],
    [on("new_chat_members"), ({ update }) => reply(update, "Welcome")],
    ["/poll", { op: "sendPoll", request: { question: "Tea?", options: [{ text: "A" }, { text: "B" }], allows_multiple_answers: true } }],
    ["/all", () => ({ broadcast: { id: "news", chats: [1001], op: "sendMessage", request: { text: "News" } } })]`);
  const { play, runTest, save } = project({ "bot.ts": bot });
  const { say, act, last, post } = await play();
  await act({ type: "inline", query: "", offset: "2" });
  for (const type of ["leave", "join"]) await act({ type }, "bob-group");
  await say("/poll");
  await act({ type: "vote", message: (await last()).message_id, option: [0, 1] });
  await say("/all");
  await expect.poll(async () => (await last()).text).toBe("News");

  const copied = await post("test");
  expect(copied.notes).toEqual([]);
  for (const part of ["bob.join(group)", '"Welcome"', '"A", "B"', '"News"']) expect(copied.source).toContain(part);
  expect(await runTest(copied)).toEqual(PASSED);
  save("bot.ts", bot.replace("Page ", "Leaf "));
  expect(await runTest(copied)).toMatchObject({ code: 1 });
});

test("a task's retries and a cancel are copied, and its outcomes are not taken for timers", async () => {
  const { play, runTest } = project({ "bot.ts": TASK_BOT });
  const { say, last, post, view } = await play();
  await say("/go tea");
  for (const attempt of [1, 2]) {
    await expect.poll(async () => (await view()).tasks).toMatchObject([{ attempt, state: "waiting" }]);
    await post("fire", { id: (await view()).tasks[0].id });
  }
  await expect.poll(async () => (await last()).text).toBe("Done tea");
  await say("/go hang");
  await say("/stop");
  await expect.poll(async () => (await last()).text).toBe("Stopped");

  const copied = await post("test");
  expect(copied.notes).toEqual([expect.stringContaining('runs the task "job" for real')]);
  expect(copied.source.match(/bot\.fire\("job"\)/g)).toHaveLength(2);
  for (const part of ['"Done tea"', '"Stopped"']) expect(copied.source).toContain(part);
  expect(await runTest(copied)).toEqual(PASSED);
});
