import { join } from "node:path";
import fc from "fast-check";
import { TaskError } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { emptyFolder, run } from "../../testing/process.js";
import { fromBot, gate, lines, never, pause, said, script, scripts, startWith } from "./setup.js";

const down = new Error("The model is down.");

test("a 429 skips previews for as long as it asks, and the final text waits it out", async () => {
  const more = gate();
  const { bot, ada, outcome, callsOf } = await startWith({ run: script("One", more.opened, " two") });
  const times = [];
  bot.emulator.fault({ method: "sendMessage", retryAfter: 2, times: 1, when: () => times.push(performance.now()) });
  await ada.send("Go");
  await expect.poll(() => callsOf("sendMessage").length).toBe(1);
  bot.emulator.fault({ method: "sendMessage", retryAfter: 1, times: 1, when: () => times.push(performance.now()) });
  more.open();

  expect(await outcome()).toMatchObject({ text: "One two" });
  expect(said(ada)).toEqual(["One two"]);
  expect(times[1] - times[0]).toBeGreaterThan(1_950);
});

test.each([
  ["a preview", "edit"],
  ["the final text", "none"],
])("a 429 for %s that is longer than an attempt is waited out between attempts", async (_name, preview) => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: scripts(["One", more.opened]), preview });
  bot.emulator.fault({ method: "sendMessage", retryAfter: 3_600, times: 1 });
  await ada.send("Go");
  if (preview === "edit") await expect.poll(() => bot.calls.some(({ error }) => error)).toBe(true);
  await pause(50).then(more.open);
  await bot.idle();
  await bot.advance(3_500_000);
  expect(said(ada)).toEqual([]);
  expect([await outcome(), said(ada)]).toMatchObject([{ text: "One" }, ["One"]]);
});

test("previews go on after a 429", async () => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: script("One", more.opened) });
  bot.emulator.fault({ method: "sendMessage", retryAfter: 1, times: 1 });
  await ada.send("Go");
  await ada.waitFor("One …");
  more.open();
  await outcome();
});

test.each([
  ["502s", { status: 502, times: 3 }],
  ["a lost connection", { drop: "before", times: 1 }],
  ["a refusal of its formatting", { status: 400, description: "Bad Request: ENTITIES_TOO_LONG", times: 1 }],
])("the final text outlasts %s, with one attempt", async (_name, fault) => {
  const { bot, ada, outcome } = await startWith({ run: script("**Hi**"), preview: "none", attempts: 1 });
  bot.emulator.fault({ method: "sendMessage", ...fault });
  await ada.send("Go");
  expect([await outcome(), said(ada)]).toMatchObject([{ text: "**Hi**" }, ["Hi"]]);
});

test("a slow preview does not land after the final text", async () => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: script("One", more.opened, " two") });
  bot.emulator.fault({ method: "sendMessage", delay: 300, times: 1, when: () => more.open() ?? true });
  await ada.send("Go");
  await outcome();
  expect(said(ada)).toEqual(["One two"]);
});

test.each([
  ["the only preview, with more to come", "One", " two", 0],
  ["the only preview, with no more to come", "One", "", 0],
  ["the first of three previews", lines(200), "", 0],
  ["the second of three previews", lines(200), "\nend", 1],
])("the answer is whole and in order though the user deletes %s", async (_name, first, rest, index) => {
  const more = gate();
  const { ada, outcome } = await startWith({ run: script(first, more.opened, rest), format: "text" });
  await ada.send("Go");
  await ada.waitFor(`${first.slice(-50)} …`);
  await ada.delete(fromBot(ada)[index]);
  more.open();

  const { messageIds } = await outcome();
  expect(said(ada).join("\n")).toBe(first + rest);
  expect(messageIds).toEqual(fromBot(ada).map(({ message_id }) => message_id));
});

test.each([["Short"], [""]])("a retry that gives %j leaves nothing of a longer first attempt", async (text) => {
  const fail = gate();
  const { ada, outcome } = await startWith({ run: scripts([lines(200), fail.opened, down], [text]) });
  await ada.send("Go");
  await ada.waitFor("line 199");
  fail.open();
  expect(await outcome()).toMatchObject({ text });
  expect(said(ada).join()).toBe(text);
});

test("whatever the attempts wrote and the user deleted, the chat ends with the last attempt's text", async () => {
  const attempt = fc.record({
    length: fc.integer({ min: 1, max: 300 }),
    deletes: fc.array(fc.nat(), { maxLength: 2 }),
  });
  const plans = fc.sample(fc.array(attempt, { minLength: 1, maxLength: 3 }), { seed: 15, numRuns: 12 });
  let user;
  const { bot, outcome } = await startWith({
    format: "text",
    async *run(index, { attempt }) {
      const { length, deletes } = plans[index][attempt - 1];
      const text = lines(length, `try${attempt}`);
      yield text;
      await vi.waitUntil(
        () =>
          said(user)
            .join("\n")
            .endsWith(`${text.slice(-50)} …`),
        { timeout: 20_000, interval: 5 },
      );
      for (const place of deletes) {
        const shown = fromBot(user);
        if (shown.length > 0) await user.delete(shown[place % shown.length]);
      }
      if (attempt < plans[index].length) throw down;
    },
  });
  for (const [index, plan] of plans.entries()) {
    user = bot.user(`User ${index}`);
    await user.send(`${index}`);
    await outcome();
    expect(said(user).join("\n")).toBe(lines(plan.at(-1).length, `try${plan.length}`));
  }
});

test("a retry that begins as the first attempt did repeats no edit", async () => {
  const fail = gate();
  const run = (_data, { attempt }) =>
    (attempt === 1 ? script("Same", fail.opened, down) : script("Same", pause(200)))();
  const { ada, outcome, callsOf } = await startWith({ run });
  await ada.send("Go");
  await ada.waitFor("Same");
  fail.open();
  await outcome();
  expect(callsOf("editMessageText")).toHaveLength(1);
});

test("after three attempts it fails with no preview left, and the author's checkpoint and cleanUp work", async () => {
  const fail = gate();
  const seen = [];
  const { ada, outcome } = await startWith({
    async *run(_data, context) {
      await context.save((context.saved ?? 0) + 1);
      yield* script("Half", fail.opened, down)();
    },
    cleanUp: (saved) => seen.push(saved),
  });
  await ada.send("Go");
  await ada.waitFor("Half");
  fail.open();
  expect([await outcome(), seen, said(ada)]).toEqual([{ message: down.message }, [3], []]);
});

test("a cancel during the wait for a retry removes the preview", async () => {
  const fail = gate();
  const busy = new TaskError("Busy", { retryAfterMs: 60_000 });
  const { bot, ada, outcome } = await startWith({ run: script("Half", fail.opened, busy) });
  await ada.send("Go");
  await ada.waitFor("Half");
  fail.open();
  await bot.idle();
  await ada.send("/stop");
  expect([await outcome(), said(ada)]).toEqual(["cancelled", []]);
});

test("a stream that hangs times out, and its preview goes", async () => {
  const { bot, ada, outcome } = await startWith({ run: script("Half", never), attempts: 1 });
  await ada.send("Go");
  await ada.waitFor("Half");
  await bot.advance(600_001);
  expect([(await outcome()).message, said(ada)]).toEqual([expect.stringMatching(/timed out/), []]);
});

test("a preview that cannot be deleted loses its text", async () => {
  const fail = gate();
  const { bot, ada, outcome } = await startWith({ run: script("Half", fail.opened, down), attempts: 1 });
  bot.emulator.fault({ method: "deleteMessage", status: 400, description: "Bad Request: message can't be deleted" });
  await ada.send("Go");
  await ada.waitFor("Half");
  fail.open();
  await outcome();
  expect(said(ada)).toEqual(["…"]);
});

test("a preview in a business chat loses its text on a server that has no method to delete it", async () => {
  const fail = gate();
  const { bot, ada, outcome } = await startWith({ run: script("Half", fail.opened, down), attempts: 1 });
  bot.emulator.fault({ method: "deleteBusinessMessages", status: 404, description: "Not Found: method not found" });
  const chat = ada.in(await bot.user("Olga").connectBusiness());
  await chat.send("Go");
  await expect.poll(() => chat.messages.at(-1).text).toBe("Half …");
  fail.open();
  await outcome();
  expect(chat.messages.at(-1).text).toBe("…");
});

test("a user who blocks the bot fails the task, and the model is asked once", async () => {
  const more = gate();
  const { ada, outcome } = await startWith({ run: scripts(["Half", more.opened, lines(100)]) });
  await ada.send("Go");
  await ada.waitFor("Half");
  await ada.block();
  more.open();
  expect((await outcome()).message).toMatch(/blocked/);
});

test("an answer follows a group that becomes a supergroup", async () => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: script("One", more.opened, " two") });
  const club = bot.group("Club", { members: [ada], bot: "administrator", supergroup: false });
  await ada.in(club).send("Go");
  await ada.in(club).waitFor("One");
  await club.upgrade();
  more.open();
  expect(await outcome()).toMatchObject({ text: "One two" });
  expect(said(ada.in(club)).at(-1)).toBe("One two");
});

test("a retry after the group became a supergroup leaves alone the message that has its preview's id there", async () => {
  const fail = gate();
  const busy = new TaskError("Busy", { retryAfterMs: 60_000 });
  const ignored = ["/chat", () => {}];
  const { bot, ada, outcome, callsOf } = await startWith({ run: scripts(["One", fail.opened, busy], ["Two"]) }, [
    ignored,
  ]);
  const club = bot.group("Club", { members: [ada], bot: "administrator", supergroup: false });
  await ada.in(club).send("Go");
  await ada.in(club).waitFor("One");
  fail.open();
  await bot.idle();
  await club.upgrade();
  for (let count = 0; count < 6; count++) await ada.in(club).send("/chat");

  expect(await outcome()).toMatchObject({ text: "Two" });
  expect([callsOf("editMessageText"), callsOf("deleteMessage")]).toEqual([[], []]);
  expect(said(ada.in(club)).at(-1)).toBe("Two");
});

test("a 429 that outlasts the last attempt and a clean-up does not lose the answer", async () => {
  const { bot, ada, outcome } = await startWith({ run: scripts(["One"]), preview: "none", attempts: 1 });
  bot.emulator.fault({ method: "sendMessage", retryAfter: 3_600, times: 2 });
  await ada.send("Go");
  await expect.poll(() => bot.calls.some(({ error }) => error)).toBe(true);
  await bot.advance(7_300_000);
  await outcome();
  expect(said(ada)).toEqual(["One"]);
});

test("a /stop during a long 429 does not lose the finished answer, nor send it early", async () => {
  const { bot, ada, outcome, callsOf } = await startWith({ run: scripts(["One"]), preview: "none" });
  const lift = bot.emulator.fault({ method: "sendMessage", retryAfter: 3_600 });
  await ada.send("Go");
  await bot.idle();
  await ada.send("/stop");
  await expect.poll(() => callsOf("sendMessage").length).toBeGreaterThan(1);
  await bot.advance(3_000_000);
  expect(callsOf("sendMessage")).toHaveLength(2);
  lift();
  await bot.advance(600_001);
  expect([await outcome(), said(ada)]).toEqual(["cancelled", ["One"]]);
});

test("the author's cleanUp runs though Telegram never answers the removal of the preview", async () => {
  const fail = gate();
  const cleanUp = vi.fn();
  const { bot, ada, outcome } = await startWith({ run: script("Half", fail.opened, down), attempts: 1, cleanUp });
  const held = gate();
  bot.emulator.fault({ method: "deleteMessage", delay: Infinity, when: () => held.open() ?? true });
  await ada.send("Go");
  await ada.waitFor("Half");
  fail.open();
  await held.opened;
  await expect(bot.advance(600_001)).rejects.toThrow(/timed out/);
  await outcome();
  expect(cleanUp).toHaveBeenCalledOnce();
});

test("previews end once the chat refuses one", async () => {
  const more = gate();
  const { ada, outcome, callsOf } = await startWith({
    async *run() {
      yield* script("One", more.opened, " two")();
      await vi.waitUntil(() => callsOf("editMessageText").length > 0, { timeout: 10_000 });
      await pause(1_300);
    },
  });
  await ada.send("Go");
  await ada.waitFor("One");
  await ada.block();
  more.open();
  await outcome();
  expect(callsOf("editMessageText").filter(({ params }) => params.text.endsWith("…"))).toHaveLength(1);
});

test("the rest of a long preview is skipped once the answer is whole", async () => {
  const more = gate();
  const { bot, ada, outcome, callsOf } = await startWith({ run: script(lines(400), more.opened), format: "text" });
  bot.emulator.fault({ method: "sendMessage", delay: 200, times: 1, when: () => more.open() ?? true });
  await ada.send("Go");
  await outcome();
  expect([said(ada).join("\n"), callsOf("editMessageText").length]).toEqual([lines(400), 1]);
});

test("the chat shows typing while a failed send leaves it with no preview", async () => {
  const more = gate();
  const { bot, ada, outcome, callsOf } = await startWith({ run: script("One", more.opened) });
  bot.emulator.fault({ method: "sendMessage", status: 502, times: 1 });
  await ada.send("Go");
  await expect.poll(() => callsOf("sendChatAction").length, { timeout: 10_000 }).toBe(1);
  more.open();
  await outcome();
  expect(said(ada)).toEqual(["One"]);
});

test("a final text that waits out a 429 after a /stop is not sent by an attempt that was cut off", async () => {
  const written = gate();
  async function* run() {
    yield "One";
    written.open();
    await never;
  }
  const { bot, ada, outcome } = await startWith({ run, preview: "none" });
  const held = gate();
  bot.emulator.fault({ method: "sendMessage", retryAfter: 1, times: 1, when: () => held.open() ?? true });
  await ada.send("Go");
  await written.opened;
  await ada.send("/stop");
  await held.opened;
  await bot.advance(600_001);
  await outcome();
  await pause(1_200);
  expect(bot.calls.filter(({ method, error }) => method === "sendMessage" && !error)).toHaveLength(1);
});

test("a restart while the final text is on its way does not ask the model again", async () => {
  const more = gate();
  const { bot, ada, outcome } = await startWith({ run: scripts(["One", more.opened, " two"], ["Another"]) });
  await ada.send("Go");
  await ada.waitFor("One");
  const held = gate();
  bot.emulator.fault({ method: "editMessageText", retryAfter: 300, times: 1, when: () => held.open() ?? true });
  more.open();
  await held.opened;
  await bot.restart();
  expect([await outcome(), said(ada)]).toMatchObject([{ text: "One two" }, ["One two"]]);
});

test.each([
  [3, ["Short", "done"]],
  [1, ["failed"]],
])("after a SIGKILL in mid-answer on SQLite, with %i attempts, the chat holds %j", async (attempts, texts) => {
  const tg = await startEmulator();
  onTestFinished(tg.stop);
  const ada = tg.user("Ada");
  const env = { BOT_TOKEN: tg.token, URL: tg.url, DB: join(emptyFolder(), "bot.db"), ATTEMPTS: attempts };
  const first = run("test/middleware/stream/child.ts", { env });
  await ada.send("Go");
  // An edit comes only after the sends before it have been recorded.
  await expect.poll(() => said(ada).at(-1), { timeout: 50_000 }).toMatch(/tick tick/);
  await expect.poll(() => tg.calls.some(({ method }) => method === "editMessageText")).toBe(true);
  expect(said(ada)).toHaveLength(2);
  first.child.kill("SIGKILL");
  expect((await first).code).toBe("SIGKILL");

  run("test/middleware/stream/child.ts", { env });
  await expect.poll(() => said(ada), { timeout: 50_000 }).toEqual(texts);
});
