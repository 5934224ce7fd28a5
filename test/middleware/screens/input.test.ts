import { action, reply } from "tg-ring";
import { enterScene, nextStep, notify, showScreen, wrapScenes } from "tg-ring/scenes";
import { describe, expect, test } from "vitest";
import { askName, form, fromBot, last, said, sendAll, start } from "../scenes/setup.js";
import { appOf, buttons, home, page, rename } from "./setup.js";

test("a screen takes one typed input, also after a restart, and removes it from the chat", async () => {
  const { bot, ada } = await start(appOf([["/help", ({ update }) => reply(update, "Help")]]));
  await ada.send("/start");
  await ada.press("Rename");
  await ada.send("/help");
  await bot.restart();
  await sendAll(ada, "bad", "Den", "more");
  expect(ada.messages.map(({ text }) => text)).toEqual(["/start", "Den 0", "/help", "Help", "Not that", "more", "App"]);
});

test("it stops waiting after the one input, or when another screen opens", async () => {
  const { ada } = await start(appOf());
  await ada.send("/start");
  await ada.press("Rename");
  await sendAll(ada, "quiet", "more");
  await ada.press("Rename");
  await ada.press("One");
  await ada.send("more");
  expect(said(ada)).toEqual(["Page 1", "App", "App"]);
});

test("in a group it waits for the user who opened it, and needs no right to delete", async () => {
  const { bot, ada, bob } = await start(appOf());
  const group = bot.group("Tea", { members: [ada, bob] });
  await bob.in(group).send("/start");
  await ada.in(group).press("Rename");
  await bob.in(group).press("Count");
  await bob.in(group).send("Bob's");
  await ada.in(group).send("Ada's");
  expect(said(group)).toEqual(["Ada's 1", "App"]);
});

describe.each(["before", "after"])("with wrapScenes listed %s", (side) => {
  test("a scene's question comes before a screen's input, and done can show a screen", async () => {
    const scenes = [form({ steps: [askName], done: ({ scene }) => showScreen(page, { n: scene.state.name.length }) })];
    const { ada } = await start(appOf([["/form", enterScene("form")]], { [side]: [[wrapScenes, scenes]] }));
    await ada.send("/start");
    await ada.press("Rename");
    await sendAll(ada, "/form", "Ada");
    expect(said(ada)).toEqual(["Name?", "Page 3"]);
  });

  test("an input can enter a scene that notifies, whose step leaves screens their buttons and events", async () => {
    const handler = ({ scene }) => (scene.firstVisit ? notify("Inside", { expireMs: 1000 }) : nextStep());
    const scenes = [form({ steps: [{ name: "any", on: ["callback_query", "event"], handler }] })];
    const list = [
      home.view(() => ({ text: "Home", buttons: [...buttons, action("go").button("Go")] })),
      rename.view(() => ({ text: "Name?", buttons }), { onInput: () => enterScene("form") }),
    ];
    const { bot, ada } = await start(appOf([], { list, [side]: [[wrapScenes, scenes]] }));
    await ada.send("/start");
    await ada.press("Rename");
    await ada.send("Ada");
    await ada.press("Home");
    expect(said(ada)).toEqual(["Home", "Inside"]);
    await bot.advance(1000);
    expect(fromBot(ada)).toHaveLength(1);
    await ada.press("Go");
    expect(last(ada)).toBe("{}");
  });
});
