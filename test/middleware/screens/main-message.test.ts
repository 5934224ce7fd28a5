import { event, reply } from "tg-ring";
import { refreshScreen, screen, showScreen } from "tg-ring/scenes";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { fromBot, said, start } from "../scenes/setup.js";
import { appOf, home, page, views } from "./setup.js";

const DAYS_3 = 3 * 24 * 3_600_000;
const SHOWS = { Home: "Home 0", One: "Page 1", Two: "Page 2", Photo: "A photo", Film: "A film" };

async function opened(app = appOf()) {
  const stage = await start(app);
  await stage.ada.send("/start");
  return { ...stage, main: fromBot(stage.ada)[0] };
}

test("buttons edit the one message in place, also after a restart, and actions redraw it with the new state", async () => {
  const { bot, ada, main } = await opened();
  for (const [label, text] of [
    ["Two", "Page 2"],
    ["Two", "Page 2"],
    ["Home", "Home 0"],
    ["Count", "Home 1"],
  ]) {
    await ada.press(label);
    expect(fromBot(ada)).toMatchObject([{ message_id: main.message_id, text }]);
    await bot.restart();
  }
  expect(ada.toasts).toHaveLength(4);
});

test("a command brings the screen to the bottom, and an event edits it where it is", async () => {
  const { bot, ada, bob } = await opened(
    appOf([
      [event("go"), showScreen(page, { n: 9 })],
      [event("tick"), refreshScreen()],
    ]),
  );
  await ada.send("/start");
  await ada.send("hello");
  await bot.emit({ name: "go", chat_id: ada.id });
  expect(ada.messages.map(({ text }) => text)).toEqual(["/start", "/start", "Page 9", "hello", "App"]);
  await bot.emit({ name: "tick", chat_id: bob.id });
  expect(bob.messages).toEqual([]);
});

test("a group has one main message, apart from its members' own", async () => {
  const { bot, ada, bob } = await opened();
  const group = bot.group("Tea", { members: [ada, bob], forum: true });
  await ada.in(group.topic("A")).send("/start");
  await bob.in(group.topic("B")).send("/start");
  await ada.in(group.topic("B")).press("One");
  expect([said(group.topic("A")), said(group.topic("B")), said(ada)]).toEqual([[], ["Page 1"], ["Home 0"]]);
});

describe("it recovers", () => {
  test("between text and media", async () => {
    const { ada, main } = await opened();
    await ada.press("Photo");
    expect(fromBot(ada)).toMatchObject([{ message_id: main.message_id, caption: "A photo", photo: expect.anything() }]);
    await ada.press("Film");
    expect(fromBot(ada)).toMatchObject([{ message_id: main.message_id, caption: "A film", video: expect.anything() }]);
    await ada.press("One");
    expect(fromBot(ada)).toMatchObject([{ text: "Page 1" }]);
  });

  test("when the message was deleted", async () => {
    const { ada, main } = await opened();
    await ada.delete(main);
    await ada.press("One", { message: main });
    expect(said(ada)).toEqual(["Page 1"]);
    await ada.press("Two");
    expect(said(ada)).toEqual(["Page 2"]);
  });

  test("when it is too old to edit or delete", async () => {
    const { bot, ada, main } = await opened();
    await bot.advance(DAYS_3);
    const when = ({ message_id }) => message_id === main.message_id;
    bot.emulator.fault({
      method: "editMessageText",
      when,
      status: 400,
      description: "Bad Request: message can't be edited",
    });
    await ada.press("One");
    await ada.press("Two");
    expect(fromBot(ada).map(({ text, reply_markup }) => [text, !!reply_markup])).toEqual([
      ["Home 0", false],
      ["Page 2", true],
    ]);
  });

  test("when a send is refused: that is reported, and the old message stays until the next", async () => {
    const { bot, ada } = await opened();
    await ada.press("Photo");
    bot.emulator.fault({ method: "sendMessage", status: 400, times: 1 });
    await expect(ada.press("One")).rejects.toThrow();
    expect(said(ada)).toEqual(["A photo"]);
    await ada.press("Two");
    expect(said(ada)).toEqual(["Page 2"]);
  });

  test("when the bot is cut off in the middle of replacing it", async () => {
    const { bot, ada } = await opened();
    await ada.press("Photo");
    let isSending = false;
    bot.emulator.fault({
      method: "sendMessage",
      when: () => (isSending = true),
      delay: Infinity,
      drop: "before",
      times: 1,
    });
    const pressing = ada.press("One");
    await expect.poll(() => isSending).toBe(true);
    await Promise.all([bot.restart(), pressing]);
    expect(said(ada)).toEqual(["Page 1"]);
  });
});

test("any quick presses, with or without a deletion, leave one message, which shows the last", async () => {
  const { bot } = await start(appOf());
  const labels = Object.keys(SHOWS);
  let seed = 5;
  const random = (below) => {
    seed = (seed * 48271) % 2147483647;
    return seed % below;
  };
  for (let round = 0; round < 40; round++) {
    const user = bot.user(`User${round}`);
    await user.send("/start");
    await user.press(labels[random(5)]);
    const [message] = fromBot(user);
    if (random(3) === 0) await user.delete(message);
    const presses = Array.from({ length: 2 + random(3) }, () => labels[random(5)]);
    await Promise.all(presses.map((label) => user.press(label, { message })));
    expect(said(user), `round ${round}: ${presses}`).toEqual([SHOWS[presses.at(-1)]]);
  }
});

test("two quick commands leave one message", async () => {
  const { ada } = await start(appOf([["/one", showScreen(page, { n: 1 })]]));
  await Promise.all([ada.send("/start"), ada.send("/one")]);
  expect(said(ada)).toEqual(["Page 1"]);
});

test("a button whose screen is gone, or takes other arguments now, is told so", async () => {
  const { bot, ada } = await opened();
  const changed = screen("page", z.object({ slug: z.string() })).view(() => ({ text: "New" }));
  await ada.press("One");
  await bot.restart(appOf([], { list: [views[0], changed] }));
  for (const label of ["Two", "Photo"]) expect((await ada.press(label)).text).toMatch(/expired/);
  await ada.press("Count");
  expect(said(ada)).toEqual(["Page 1"]);
  await ada.press("Home");
  expect(said(ada)).toEqual(["Home 1"]);
});

test("arguments may be long, and go through a transforming schema once", async () => {
  const echo = screen("echo", z.object({ text: z.string().transform((text) => `${text}!`) }));
  const text = "long ".repeat(40);
  const list = [
    home.view(() => ({ text: "Home", buttons: [echo.button("Echo", { text })] })),
    echo.view(({ args }) => ({ text: args.text })),
  ];
  const { ada } = await opened(appOf([["/again", refreshScreen()]], { list }));
  await ada.press("Echo");
  await ada.send("/again");
  expect(said(ada)).toEqual([`${text}!`]);
});

test.each([
  ["Add its view", screen("unlisted"), {}],
  ['arguments of the screen "page"', page, {}],
  ["must return { text", screen("bad"), "Text"],
  ["4096 characters", screen("bad"), { text: "x".repeat(4097) }],
  ["1024 characters", screen("bad"), { text: "x".repeat(1025), media: { type: "photo", media: "id" } }],
  ['no option "button"', screen("bad"), { text: "x", button: [] }],
  ["must give media as", screen("bad"), { text: "x", media: "id" }],
])("a mistake changes nothing, and says: %s", async (words, target, content) => {
  const routes = [["/bad", ({ update }) => ({ ...reply(update, "Never"), ...showScreen(target) })]];
  const { ada } = await opened(appOf(routes, { list: [...views, screen("bad").view(() => content)] }));
  await expect(ada.send("/bad")).rejects.toThrow(words);
  await ada.press("Count");
  expect(said(ada)).toEqual(["Home 1"]);
});
