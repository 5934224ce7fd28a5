import { expect, test, vi } from "vitest";
import { gate, lines, never, said, script, startWith } from "./setup.js";

const startDrafts = (run, options?) => startWith({ run, preview: "draft", ...options });

test("one draft grows from a placeholder, and gives way to one message", async () => {
  const [words, more] = [gate(), gate()];
  const { ada, outcome, callsOf } = await startDrafts(script(words.opened, "**One**", more.opened, " two"));
  await ada.send("Go");
  await expect.poll(() => ada.draft).toMatchObject({ text: "", can_stop: true });
  words.open();
  await ada.waitFor("One");
  expect([ada.draft.entities, said(ada)]).toEqual([[{ type: "bold", offset: 0, length: 3 }], []]);
  more.open();

  await outcome();
  expect([ada.draft, said(ada), callsOf("sendMessage").length]).toEqual([undefined, ["One two"], 1]);
  expect(new Set(callsOf("sendMessageDraft").map(({ params }) => params.draft_id)).size).toBe(1);
});

test("the stop button keeps what was written, with no route, and only its own answer stops", async () => {
  const more = gate();
  const { bot, ada, bob, outcome } = await startDrafts(script("One", more.opened, " two"));
  for (const user of [ada, bob]) await user.send("Go").then(() => user.waitFor("One"));
  const { chat } = bob.messages[0];
  await bot.push({ stopped_message_generation: { chat, draft_id: ada.draft.draft_id } });
  await ada.stopDraft();
  await expect.poll(() => said(ada)).toEqual(["One"]);
  more.open();

  const results = [await outcome(), await outcome()].map(({ text, stopped }) => `${text}: ${stopped}`);
  expect(results.sort()).toEqual(["One two: false", "One: true"]);
  expect([ada.draft, said(bob)]).toEqual([undefined, ["One two"]]);
});

test("a draft is sent again during a pause, before Telegram would drop it", async ({ onTestFinished }) => {
  const { ada, outcome, callsOf } = await startDrafts(script("One", never));
  await ada.send("Go");
  await ada.waitFor("One");
  const sent = callsOf("sendMessageDraft").length;
  const [realNow, from] = [Date.now, Date.now()];
  const clock = vi.spyOn(Date, "now").mockImplementation(() => from + (realNow() - from) * 20);
  onTestFinished(() => clock.mockRestore());
  await expect.poll(() => callsOf("sendMessageDraft").length).toBeGreaterThan(sent);
  clock.mockRestore();
  expect(callsOf("sendMessageDraft").at(-1).params.text).toBe("One");
  await ada.stopDraft();
  await outcome();
});

test("a slow draft ends before the final text is sent", async () => {
  const more = gate();
  const { bot, ada, outcome } = await startDrafts(script("One", more.opened));
  bot.emulator.fault({ method: "sendMessageDraft", delay: 300, when: () => more.open() ?? true });
  await ada.send("Go");
  await outcome();
  expect([ada.draft, said(ada)]).toEqual([undefined, ["One"]]);
});

test("a long answer goes into messages, and its end into the draft", async () => {
  const more = gate();
  const { ada, outcome } = await startDrafts(script(lines(100), more.opened), { format: "text" });
  await ada.send("Go");
  await ada.waitFor("line 99");
  expect(said(ada)).toEqual([expect.stringMatching(/^line 0/)]);
  more.open();
  await outcome();
  expect([ada.draft, said(ada).join("\n")]).toEqual([undefined, lines(100)]);
});

test.each([
  ["an empty answer", []],
  ["a failure", [new Error("Down")]],
])("%s leaves no draft", async (_name, steps) => {
  const end = gate();
  const { ada, outcome } = await startDrafts(script(end.opened, ...steps), { attempts: 1 });
  await ada.send("Go");
  await expect.poll(() => ada.draft).toBeDefined();
  end.open();
  await outcome();
  expect([ada.draft, said(ada)]).toEqual([undefined, []]);
});

test.each([
  ["a group", (bot, ada) => ada.in(bot.group("Club", { members: [ada], bot: "administrator" }))],
  ["a business chat", async (bot, ada) => ada.in(await bot.user("Olga").connectBusiness())],
  ["a server with no drafts", (bot, ada) => bot.emulator.fault({ method: "sendMessageDraft", status: 404 }) && ada],
])("%s gets edits", async (_name, where) => {
  const more = gate();
  const { bot, ada, outcome, callsOf } = await startDrafts(script("One", more.opened, " two"));
  await (await where(bot, ada)).send("Go");
  await expect.poll(() => callsOf("sendMessage")).toMatchObject([{ result: { text: "One …" } }]);
  more.open();
  await outcome();
  expect(callsOf("editMessageText").at(-1).result).toMatchObject({ text: "One two" });
  expect(callsOf("sendMessageDraft").filter(({ result }) => result)).toEqual([]);
});
