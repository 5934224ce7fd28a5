import { reply } from "tg-ring";
import { askChoice, nextStep, scene, stayAtStep } from "tg-ring/scenes";
import { describe, expect, test } from "vitest";
import { gate } from "../../serving.js";
import { appOf, askAge, askName, form, last, said, sendAll, start } from "./setup.js";

const onTimeout = ({ update, scene }) => reply(update, `Timeout at ${scene.step}, ${scene.state.name}`);
const timed = (options?) => form({ timeoutMs: 1000, onTimeout, ...options });
const help = ["/help", ({ update }) => reply(update, "Help")];

describe("timeoutMs", () => {
  test("counts from the last answer, right or wrong, but not from a command, and fires after a restart", async () => {
    const { bot, ada } = await start(appOf([timed()], [help]));
    for (const text of ["/start", "Ada", "many"]) {
      await ada.send(text);
      await bot.advance(999);
    }
    await ada.send("/help");
    await bot.restart();
    await bot.advance(1);
    await ada.send("36");
    expect(said(ada)).toEqual(["Name?", "Age?", "A number, please.", "Help", "Timeout at age, Ada"]);
  });

  test.each([["Ada 36"], ["/cancel"]])("leaves no timer or state after %j", async (texts) => {
    const { bot, ada } = await start(appOf([timed()]));
    await sendAll(ada, "/start", ...texts.split(" "));
    expect([bot.timers, await bot.read(`scene:${ada.id}:${ada.id}`)]).toEqual([[], undefined]);
  });

  test("runs for each user of a group apart, and has words of its own", async () => {
    const words = { timeoutText: ({ update }) => `Bye ${update.event.user_id}` };
    const { bot, ada, bob } = await start(appOf([timed({ onTimeout: undefined })], [], { words }));
    const group = bot.group("Tea", { members: [ada, bob] });
    for (const user of [ada, bob]) {
      await user.in(group).send("/start");
      await bot.advance(500);
    }
    expect(last(group)).toBe(`Bye ${ada.id}`);
    await bot.advance(500);
    expect(last(group)).toBe(`Bye ${bob.id}`);
  });

  test("onTimeout can remind and stay, or move on", async () => {
    const remind = ({ update, scene }) =>
      scene.step === "name" ? nextStep() : { ...reply(update, "Still there?"), ...stayAtStep() };
    const { bot, ada } = await start(appOf([timed({ onTimeout: remind })]));
    await ada.send("/start");
    await bot.advance(3000);
    await ada.send("36");
    expect(said(ada)).toEqual(["Name?", "Age?", "Still there?", "Still there?", '{"age":36}']);
  });

  test("a timer that fired while the answer was being handled does nothing", async () => {
    const [running, finish] = [gate(), gate()];
    async function handler({ scene }) {
      if (scene.firstVisit) return undefined;
      running.open();
      await finish.opened;
      return nextStep();
    }
    const { bot, ada } = await start(appOf([timed({ steps: [{ name: "slow", handler }, askAge] })]));
    await ada.send("/start");
    await bot.advance(500);
    const answering = ada.send("go");
    await running.opened;
    const advancing = bot.advance(500);
    await expect.poll(() => bot.timers).toEqual([]);
    finish.open();
    await Promise.all([answering, advancing]);
    expect(said(ada)).toEqual(["Age?"]);
  });
});

describe("a new deployment", () => {
  const GONE = expect.stringContaining("I have been updated");
  const other = scene("other", { steps: [askName] });

  test.each([
    ["scene", [other]],
    ["step", [form({ steps: [askName] })]],
  ])("that lacks the %s ends it politely, once, and still runs a command", async (_, scenes) => {
    const { bot, ada, bob } = await start(appOf([form()]));
    for (const user of [ada, bob]) await sendAll(user, "/start", "Name");
    await bot.restart(appOf(scenes, [help], { notFound: ({ update }) => reply(update, "App") }));
    await sendAll(ada, "36", "36");
    await sendAll(bob, "/help", "/start");
    expect([said(ada).slice(2), said(bob).slice(2)]).toEqual([
      [GONE, "App"],
      [GONE, "Help", "Name?"],
    ]);
  });

  test("ends it at a press, or at its timeout", async () => {
    const { bot, ada, bob } = await start(appOf([timed({ steps: [askChoice("milk", ["Yes"], "Milk?")] })]));
    for (const user of [ada, bob]) await user.send("/start");
    await bot.restart(appOf([other]));
    await ada.press("Yes");
    await bot.advance(1000);
    expect([said(ada), said(bob)]).toEqual([
      ["Milk?", GONE],
      ["Milk?", GONE],
    ]);
  });

  test("that adds steps and drops the timeout goes on from the same step", async () => {
    const { bot, ada } = await start(appOf([timed()]));
    await sendAll(ada, "/start", "Ada");
    await bot.restart(appOf([form({ steps: [{ name: "new", handler: nextStep }, askName, askAge] })]));
    await bot.advance(5000);
    await ada.send("36");
    expect(said(ada)).toEqual(["Name?", "Age?", '{"name":"Ada","age":36}']);
  });
});

test("open scenes and their timeouts follow a group that becomes a supergroup", async () => {
  const { bot, ada, bob } = await start(appOf([timed()]));
  const group = bot.group("Tea", { admins: [ada], members: [bob] });
  const formerId = group.id;
  await sendAll(ada.in(group), "/start", "Ada");
  await sendAll(bob.in(group), "/start", "Bob");
  await group.upgrade();
  await bot.restart();
  await sendAll(ada.in(group), "36", "37");
  await bot.advance(1000);
  await sendAll(bob.in(group), "50", "/start", "Bob");
  expect(said(group)).toEqual(['{"name":"Ada","age":36}', "Timeout at age, Bob", "Name?", "Age?"]);
  // Stored, so every later release must read it.
  expect(await bot.read(`scene-chat:${group.id}`)).toBe(`${formerId}`);
});

// Every later release must read these. Add to them, and change nothing.
test("what a scene stores, and what its timer and buttons carry", async () => {
  const { bot, ada } = await start(appOf([timed({ steps: [askName, askChoice("milk", ["Yes"], "Milk?")] })]));
  const group = bot.group("Tea", { members: [ada] });
  await sendAll(ada.in(group), "/start", "Ada");
  const dueAt = bot.now + 1000;
  expect(await bot.read(`scene:${group.id}:${ada.id}`)).toEqual({
    name: "form",
    step: "milk",
    previous: "name",
    trail: ["name"],
    state: { name: "Ada" },
    params: {},
    dueAt,
  });
  expect(bot.timers).toMatchObject([
    { name: "tg-ring:scene-timeout", key: `tg-ring:scene-timeout:${ada.id}`, data: dueAt },
  ]);
  expect(group.messages.at(-1).reply_markup.inline_keyboard).toEqual([
    [{ text: "Yes", callback_data: `~choice:{"of":"form/milk/${ada.id}","is":"Yes"}` }],
  ]);
});
