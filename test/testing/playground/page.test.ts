import { join } from "node:path";
import { expect, test } from "vitest";
import { open } from "./browser.js";
import { botWith, project, ROOT, TASK_BOT } from "./setup.js";

const PHONE = { viewport: { width: 360, height: 680 } };

/** Its answer to /warn comes from outside the app, where nothing carries it out. */
const warningBot = (routes: string) => `${botWith(routes).replace("export const app", "const inner")}
  export const app = (request) => (request.update.message?.text === "/warn" ? { setSession: {} } : inner(request));`;

async function openBot(routes: string, options?) {
  const server = await project({ "bot.ts": warningBot(routes) }).play();
  const browser = await open(server.url, options);
  const field = browser.page.getByRole("textbox", { name: "Message" });
  return { ...browser, server, field, typed: () => expect.poll(() => field.inputValue()) };
}

const openExample = async (name: string) => open((await project().play(join(ROOT, `examples/${name}.ts`))).url);

const FAULTY = `
  ["/hang", () => new Promise(() => {})],
  ["/boom", () => { throw new Error("boom"); }],
  ["/stray", () => { setTimeout(() => { throw new Error("stray"); }); }],
  ["/three", ({ update }) => ({ ops: ["first", "<b", "third"].map((text) => reply(update, text, { parse_mode: "HTML" })) })],
  ["/later", () => ({ schedule: [{ name: "ring", key: "tea-key", data: { cups: 2 }, afterMs: 3_600_000 }] })]`;

test("the inspector shows running handlers, each call's fate, warnings, and a timer's key and data", async () => {
  const { page, button, shows, say } = await openBot(FAULTY);
  await say("/three");
  await shows(".trace[open] .calls", /first.*sent.*refused.*can't parse.*third.*skipped/s);
  await say("/later");
  await shows("#timers", /ring.*tea-key.*cups: 2/s);
  await say("/warn");
  await shows("#warnings", "not carried out");

  // More than a browser has connections for.
  for (let times = 0; times < 7; times++) await say("/hang");
  await shows(".trace", /hang.*running for \d+ s.*route 1/s);
  await button("Start over").click();
  await button("Clear everything").click();
  await shows(".welcome", "No messages yet");
  await say("/stray");
  await shows("[role=alert]", "stray");
  expect(await page.locator("#toast").textContent()).toBe("");
  await button("Start over").click();
  await button("Clear everything").click();
  await shows(".welcome", "No messages yet");
  expect(await page.locator("#problem, #warnings, #traces").allTextContents()).toEqual(["", "", ""]);
});

test("at phone width a fault shows over the chat, and leads to its update", async () => {
  const { page, button, shows, say } = await openBot(FAULTY, PHONE);
  await say("/boom");
  await say("unrouted");
  await shows("#trouble", "/boom: boom");
  await button("Show").click();
  await shows(".trace[open] .error", "boom");
  await button("Inspector").click();
  await button("Dismiss").click();
  await say("/hang");
  await shows("#trouble", /^Still running: \/hang/);
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
});

test("a banned member is shut out, and joins again after the ban is lifted", async () => {
  const { page, button, shows, say } = await openExample("moderator");
  await button("Bob in Friends").click();
  await say("spam");
  await button("Ada in Friends").click();
  await button("Reply").click();
  await say("/ban");
  await shows(".bubble", "Bob is banned.");
  await button("Bob in Friends").click();
  await shows("#outside", "You are banned");
  expect(await page.locator("main :is(.bubble, button, textarea):visible").count()).toBe(0);

  await button("Ada in Friends").click();
  await button("Undo").click();
  await button("Bob in Friends").click();
  await button("Join").click();
  await shows(".bubble", "Welcome, Bob!");
  await button("Leave").click();
  await shows("#outside", "not in this group");
});

test("a payment in the group shows there", async () => {
  const { page, button, shows, say } = await openExample("demo");
  await button("Bob in Friends").click();
  await say("/tip");
  await button(/^Pay/).click();
  await page.getByRole("dialog").getByRole("button", { name: /^Pay/ }).click();
  await shows("#messages .notice", "Bob paid ★ 5");
});

test("a second click does not press what has taken the place of the first", async () => {
  const { page, button, shows, say, server } = await openBot(`
    ["/ask", ({ update }) => reply(update, "Delete?", { reply_markup: tg.inlineKeyboard([{ text: "Ask", callback_data: "ask" }]) })],
    [tg.callbackData("ask"), ({ update }) => tg.editText(update, "Sure?", { reply_markup: tg.inlineKeyboard([{ text: "Yes", callback_data: "yes" }]) })],
    [tg.callbackData("yes"), ({ update }) => tg.editText(update, "Deleted")],
    ["/two", () => ({ schedule: ["a", "b"].map((key) => ({ name: "ring", key, data: key, afterMs: 3_600_000 })) })],
    [tg.event("ring"), ({ update }) => reply(update, "Ring " + update.event.data)],
    ["/end", ({ update }) => reply(update, "End")]`);
  async function doubleClick(target, between: () => Promise<unknown>) {
    await target.click();
    await between();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
  }

  await say("/ask");
  await doubleClick(button("Ask"), () => button("Yes").waitFor());
  const stale = { type: "press", message: 2, row: 0, column: 0, key: { text: "Ask", callback_data: "ask" } };
  await expect(server.act(stale)).rejects.toThrow("no longer there");
  await say("/two");
  await doubleClick(page.locator("#timers button").first(), () => shows(".bubble", "Ring a"));
  await say("/end");
  await shows(".bubble", "End");
  expect(await page.locator(".message:not(.own) .text").allTextContents()).toEqual(["Sure?", "Ring a", "End"]);
});

test("the composer keeps each person's words and reply", async () => {
  const { page, button, shows, say, field, typed, server } = await openBot(`
    ["/start", ({ update }) => ({ ...reply(update, "Hello"), ops: [{ op: "setMyCommands", request: { commands: [{ command: "tea", description: "Tea" }] } }] })],
    ["/name", ({ update }) => reply(update, "Your name?", { reply_markup: { force_reply: true } })]`);
  const repliesTo = () =>
    expect.poll(async () => (await server.last()).reply_to_message?.text ?? (await server.last()).text);
  const replyToHello = () => page.locator(".message:not(.own)").first().getByLabel("Reply").click();
  await say("/start");

  await replyToHello();
  await page.locator("#files").setInputFiles({ name: "a.txt", mimeType: "", buffer: Buffer.from("a") });
  await shows(".own", /Hello.*a\.txt/s);
  await replyToHello();
  await field.fill("/t");
  await button(/^\/tea Tea/).click();
  await shows(".own", /Hello\/tea/);
  await typed().toBe("");

  await field.fill("unsent");
  await button("Menu").click();
  await button(/^\/tea Tea/).click();
  await repliesTo().toBe("/tea");
  await typed().toBe("unsent");
  await button("Bob").click();
  await typed().toBe("");
  await button("Ada").click();
  await typed().toBe("unsent");

  await button("Edit").click();
  await say("x".repeat(4097));
  await shows("#toast p", "at most 4096");
  await shows("#context", "Edit: /tea");
  await say("shorter");
  await shows(".own", "shorteredited");
  await typed().toBe("unsent");

  await say("/name");
  await shows("#context", "Reply to: Your name?");
  await say("Ada");
  await repliesTo().toBe("Your name?");
  await page.locator("#context").waitFor({ state: "hidden" });
  await say("/name");
  await button("Cancel").click();
  await say("Not saying");
  await repliesTo().toBe("Not saying");
});

test("inline results go past the first page, and say when there are none", async () => {
  const { page, button, shows } = await openExample("inline-search");
  const field = page.getByRole("textbox", { name: "Message" });
  await field.fill("@test_bot zzz");
  await shows("#suggestions", "No results");
  await field.fill("@test_bot ");
  await button("More results").scrollIntoViewIfNeeded();
  await button("404 Not Found").waitFor();
  await button("100 Continue").click();
  await shows(".own", "HTTP 100 Continue");
});

test("a poll takes several answers as one vote", async () => {
  const { page, button, shows, say } = await openBot(`
    ["/poll", { op: "sendPoll", request: { question: "Drinks?", is_anonymous: false, allows_multiple_answers: true,
      options: ["Tea", "Milk", "Soup"].map((text) => ({ text })) } }],
    [on("poll_answer"), ({ update: { poll_answer: { user, option_ids } } }) =>
      ({ op: "sendMessage", request: { chat_id: user.id, text: "Chose [" + option_ids + "]" } })]`);
  await say("/poll");
  for (const name of ["Tea", "Soup"]) await page.getByRole("checkbox", { name }).check();
  await button("Vote").click();
  await shows(".bubble", "Chose [0,2]");
  await button("Retract vote").click();
  await shows(".bubble", "Chose []");
});

test("a draft and an edited message grow while the handler runs, and the draft can be stopped", async () => {
  const { page, button, shows, say } = await openBot(`
    ["/draft", { op: "sendMessageDraft", request: { chat_id: 1001, draft_id: 5, text: "", can_stop: true } }],
    ["/more", { op: "sendMessageDraft", request: { chat_id: 1001, draft_id: 5, text: "<b>Once</b>", parse_mode: "HTML", can_stop: true } }],
    [on("stopped_message_generation"), ({ update }) => reply(update, "Stopped " + update.stopped_message_generation.draft_id)],
    ["/edit", async ({ client, update }) => {
      const { message_id } = await client.invoke(reply(update, "Word 0"));
      for (let n = 1; ; n++) {
        await new Promise((resolve) => setTimeout(resolve, 100));
        await client.invoke({ op: "editMessageText", request: { chat_id: 1001, message_id, text: "Word " + n } });
      }
    }]`);
  await say("/draft");
  await shows(".draft", "Thinking…");
  await say("/more");
  await shows(".draft strong", "Once");
  await button("Stop").click();
  await shows(".bubble", "Stopped 5");
  expect(await page.locator(".draft, #stop:visible").count()).toBe(0);

  await say("/edit");
  await shows(".bubble", /Word \d+edited/);
  const word = () => page.locator(".text").last().textContent();
  await expect.poll(word).not.toBe(await word());
});

test("the inspector lists tasks with their attempt and error, and runs a retry now", async () => {
  const { page, button, shows, say } = await open((await project({ "bot.ts": TASK_BOT }).play()).url);
  await say("/tick");
  await shows("#timers", /tick.*every 1 h.*in /s);
  await say("/go tea");
  await shows("#tasks li", /job.*Ada.*queue line.*attempt 2 · in .*tea.*<b>down<\/b> 1/s);
  await say("/go hang");
  await shows("#tasks li", /waiting for its turn.*hang/s);
  await button("Run job now").click();
  await shows("#tasks li", /attempt 3.*down<\/b> 2/s);
  await button("Run job now").click();
  await shows(".bubble", "Done tea");
  await shows("#tasks li", /running, attempt 1.*hang/s);
  await say("/stop");
  await shows(".trace", "Task job cancelled");
  await page.locator("#tasks-part").waitFor({ state: "hidden" });
});
