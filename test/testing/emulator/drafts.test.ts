import { makeApp, on, reply } from "tg-ring";
import { expect, test } from "vitest";
import { gate, start } from "../kit/setup.js";
import { setupWithClock } from "./setup.js";

async function setup(options?) {
  const all = await setupWithClock(options);
  const draft = (text, params = {}) =>
    all.call("sendMessageDraft", { chat_id: all.ada.id, draft_id: 7, text, ...params });
  return { ...all, draft };
}

test("a draft lasts 30 seconds from its last call, or until the bot sends a message there", async () => {
  const { tg, ada, draft, send, advance } = await setup();
  expect(await draft("")).toBe(true);
  expect(ada.draft).toEqual({ draft_id: 7, text: "", can_stop: false });
  advance(29_999);
  await draft("<b>Once</b>", { parse_mode: "HTML" });
  advance(29_999);
  expect(ada.draft).toMatchObject({ text: "Once", entities: [{ type: "bold", offset: 0, length: 4 }] });
  advance(1);
  expect([ada.draft, ada.messages]).toEqual([undefined, []]);

  await draft("Twice", { draft_id: 8 });
  await ada.send("Go on");
  await send("Elsewhere", { chat_id: tg.user("Bob", { started: true }).id });
  expect(ada.draft).toMatchObject({ draft_id: 8, text: "Twice" });
  await send("The end");
  expect(ada.draft).toBeUndefined();
});

test("a draft keeps to its topic, and ignores a business connection", async () => {
  const { ada, draft, send, call } = await setup({ me: { has_topics_enabled: true } });
  const { message_thread_id } = await call("createForumTopic", { chat_id: ada.id, name: "Tea" });
  await draft("Outside", { business_connection_id: "none" });
  expect(await draft("Inside", { message_thread_id })).toBe(true);
  await send("Done inside", { message_thread_id });
  expect(ada.draft.text).toBe("Outside");
});

test("a draft is refused where Telegram refuses it", async () => {
  const { tg, ada, draft } = await setup();
  expect(await draft("a", { chat_id: tg.group("Club").id })).toBe("Bad Request: TEXTDRAFT_PEER_INVALID");
  expect(await draft("a", { chat_id: tg.user("Bob").id })).toMatch("can't initiate conversation");
  expect(await draft("a", { draft_id: 0 })).toMatch("Bad Request");
  expect(await draft("a", { message_thread_id: 99 })).toMatch("thread not found");
  expect(await draft("<b>half", { parse_mode: "HTML" })).toMatch("can't parse entities");
  expect(await draft("a".repeat(4097))).toMatch("too long");
  expect(ada.draft).toBeUndefined();
});

test("drafts and chat actions share a flood limit, which leaves messages alone", async () => {
  const { ada, draft, call, send, advance } = await setup({ floodLimits: true });
  const typing = () => call("sendChatAction", { chat_id: ada.id, action: "typing" });
  async function twenty() {
    for (let pair = 0; pair < 10; pair++) expect([await draft("a"), await typing()]).toEqual([true, true]);
  }
  await twenty();
  expect(await draft("a")).toBe("Too Many Requests: retry after 5");
  advance(5000);
  await twenty();
  advance(5000);
  expect(await typing()).toBe("Too Many Requests: retry after 20");
  expect(await send("Final")).toMatchObject({ text: "Final" });
});

test("the stop button tells the bot, and takes the draft away unless it is to be kept", async () => {
  const { ada, draft, updates } = await setup({ answerTimeout: 1 });
  await draft("Once");
  await expect(ada.stopDraft()).rejects.toThrow(/no draft with a stop button.*\(draft\) Once/s);

  await draft("Once upon", { can_stop: true });
  await ada.stopDraft();
  const chat = { id: ada.id, type: "private", first_name: "Ada", username: "ada" };
  expect(await updates()).toEqual([{ stopped_message_generation: { chat, draft_id: 7 } }]);
  expect(ada.draft).toBeUndefined();

  await draft("Kept", { can_stop: true, keep_on_stop: true });
  await ada.stopDraft();
  expect(ada.draft).toEqual({ draft_id: 7, text: "Kept", can_stop: false });
});

test("a user follows a message through its edits", async () => {
  const { ada, send, call } = await setup();
  const message = await send("One");
  const edit = (text) => call("editMessageText", { chat_id: ada.id, message_id: message.message_id, text });
  const passing = ada.waitFor(/two$/g);
  await edit("One two");
  await edit("One two three");
  expect([await passing, await ada.waitFor("three")]).toEqual(["One two", "One two three"]);
  expect(ada.versions(message).map(({ text }) => text)).toEqual(["One", "One two", "One two three"]);
});

test("waitFor takes no word of the user's own, and prints the chat when it gives up", async () => {
  const { ada, send } = await setup({ answerTimeout: 1 });
  await send("tea");
  await ada.send("tea");
  await expect(ada.waitFor("tea")).rejects.toThrow(/match "tea".*Ada: tea/s);
  await expect(ada.waitFor()).rejects.toThrow("Expected some words or a pattern");
});

test("under testBot, a draft is seen and stopped while its handler runs", async () => {
  const { pass, open } = gate();
  async function write({ client, update }) {
    const request = { chat_id: update.message.chat.id, draft_id: 1, text: "Once upon", can_stop: true };
    await client.invoke({ op: "sendMessageDraft", request });
    await pass();
  }
  const { ada } = await start(
    makeApp([
      ["/story", write],
      [on("stopped_message_generation"), ({ update }) => reply(update, "Stopped")],
    ]),
  );
  const asked = ada.send("/story");
  expect(await ada.waitFor("Once")).toBe("Once upon");
  const stopped = ada.stopDraft();
  open();
  await Promise.all([asked, stopped]);
  expect(ada.messages.at(-1).text).toBe("Stopped");
});
