import { on, reply, replyKeyboard } from "tg-ring";
import {
  ask,
  askChoice,
  askContact,
  askLocation,
  askPhoto,
  exitScene,
  saveAnswers,
  scene,
  stayAtStep,
} from "tg-ring/scenes";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { appOf, askAge, askName, form, fromBot, last, said, sendAll, start, tellState } from "./setup.js";

const asking = (...steps) => appOf([form({ steps })]);

test.each([
  ["zod", z.coerce.number().min(18, "Too young")],
  ["valibot", v.pipe(v.string(), v.transform(Number), v.minValue(18, "Too young"))],
  ["zod's plain number", z.int().min(18, "Too young")],
  ["valibot's plain number", v.pipe(v.number(), v.minValue(18, "Too young"))],
  ["async zod", z.coerce.number().refine(async (age) => age >= 18, "Too young")],
])("with %s, a wrong answer gets the schema's message, and a right one its output", async (_, schema) => {
  const { ada } = await start(asking(ask("age", schema, "Your age?")));
  await sendAll(ada, "/start", "7", "36", "37");
  expect(said(ada)).toEqual(["Your age?", "Too young", '{"age":36}']);
});

test("only a schema that wants a number is given one, and only of plain digits", async () => {
  const code = z.preprocess((text) => text.trim(), z.string().min(3, "Too short"));
  const { ada } = await start(asking(ask("code", code, "Code?"), ask("n", z.number("A number"), "N?")));
  await sendAll(ada, "/start", "12", "007", "0x10", "1,5", "Infinity", "-1.5");
  const refusals = ["A number", "A number", "A number"];
  expect(said(ada)).toEqual(["Code?", "Too short", "N?", ...refusals, '{"code":"007","n":-1.5}']);
});

test("a step of one's own can use a question's handler", async () => {
  const { ada } = await start(asking({ name: "own", handler: askName.handler }));
  await sendAll(ada, "/start", "Ada");
  expect(said(ada)).toEqual(["Name?", '{"name":"Ada"}']);
});

test("a prompt and a hint can use earlier answers, which stay text", async () => {
  const hint = ({ scene }) => `Words, ${scene.state.name}`;
  const town = { ...ask("town", z.string(), undefined, { hint }), prompt: ({ scene }) => `Town, ${scene.state.name}?` };
  const { ada } = await start(asking(askName, town));
  await sendAll(ada, "/start", "<b>*Ada");
  await ada.sendPhoto("bytes");
  expect(said(ada)).toEqual(["Name?", "Town, <b>*Ada?", "Words, <b>*Ada"]);
});

test("falsy answers and dates are kept", async () => {
  const steps = [ask("n", z.coerce.number(), "N?"), ask("day", z.coerce.date(), "Day?"), askName];
  const done = ({ update, scene }) => reply(update, `${scene.state.n} ${scene.state.day.getUTCFullYear()}`);
  const { ada } = await start(appOf([form({ steps, done })]));
  await sendAll(ada, "/start", "0", "1815-12-10", "Ada");
  expect(last(ada)).toBe("0 1815");
});

test("a command that nothing handles is not an answer", async () => {
  const { ada } = await start(asking(askName, askAge));
  await sendAll(ada, "/start", "/cancle", "Ada", "/cancle", "36");
  expect(said(ada)).toEqual(["Name?", "Name?", "Age?", "Age?", '{"name":"Ada","age":36}']);
});

test("a choice is pressed or typed, and its buttons work only while it is open", async () => {
  const size = askChoice("size", { s: "Small", l: "Large" }, "Size?");
  const { ada } = await start(asking(size, askChoice("milk", ["Yes", "No"], "Milk?")));
  await sendAll(ada, "/start", "huge");
  const [question] = fromBot(ada);
  await ada.press("Large");
  expect(fromBot(ada)[0].reply_markup).toBeUndefined();
  expect((await ada.press("Small", { message: question })).text).toMatch(/not open/);
  await ada.send("no");
  expect(said(ada)).toEqual(["Size?", "Please choose one of the buttons.", "Milk?", '{"size":"l","milk":"No"}']);
  expect((await ada.press("Yes")).text).toMatch(/not open/);
});

test("choices can be numbers", async () => {
  const { ada } = await start(asking(askChoice("a", [0, 1], "A?"), askChoice("b", [2, 3], "B?")));
  await ada.send("/start");
  await ada.press("0");
  await ada.send("3");
  expect(last(ada)).toBe('{"a":0,"b":3}');
});

test("a choice may be longer than a button's data", async () => {
  const long = "ü".repeat(60);
  const { ada } = await start(asking(askChoice("pick", [long], "Pick?")));
  await ada.send("/start");
  await ada.press(long);
  expect(last(ada)).toBe(`{"pick":"${long}"}`);
});

test("in a group, a choice's buttons are for the user who was asked", async () => {
  const { bot, ada, bob } = await start(asking(askChoice("milk", ["Yes", "No"], "Milk?")));
  const group = bot.group("Tea", { members: [ada, bob] });
  await bob.in(group).send("/start");
  await ada.in(group).send("/start");
  expect((await bob.in(group).press("No")).text).toMatch(/not open/);
  await ada.in(group).press("Yes");
  expect(said(group)).toEqual(["Milk?", "Milk?", '{"milk":"Yes"}']);
});

test("in a group, a question opens its user's reply box, so that privacy mode lets the answer through", async () => {
  const { bot, ada } = await start(asking(askName), { emulator: { me: { can_read_all_group_messages: false } } });
  const group = bot.group("Tea", { members: [ada] });
  await ada.in(group).send(`/start@${bot.emulator.me.username}`);
  const { params, result } = bot.calls.findLast(({ method }) => method === "sendMessage");
  expect(params.reply_markup).toEqual({ force_reply: true, selective: true });
  await ada.in(group).send("Ada", { replyTo: result });
  expect(last(group)).toBe('{"name":"Ada"}');
});

test("a photo, a contact and a location are asked for until they come", async () => {
  let state;
  const steps = [askPhoto("photo", "Photo?"), askContact("who", "Who?", { own: true }), askLocation("at", "Where?")];
  const done = ({ scene }) => {
    state = scene.state;
  };
  const { ada } = await start(appOf([scene("kinds", { steps, done })]));
  await sendAll(ada, "/start", "no");
  const { photo } = await ada.sendPhoto("bytes");
  await ada.sendContact({ phone_number: "+1555", first_name: "Other" });
  await ada.press("Share my contact");
  await ada.send("here");
  await ada.press("Share my location", { location: { latitude: 1, longitude: 2 } });
  expect(said(ada)).toEqual([
    ...["Photo?", "Please send a photo.", "Who?", "Please share your own contact."],
    ...["Where?", "Please share a location."],
  ]);
  expect(state).toMatchObject({ photo: photo.at(-1), who: { user_id: ada.id }, at: { latitude: 1, longitude: 2 } });
});

test("in a group a contact is asked for without the button, which Telegram would refuse", async () => {
  const { bot, ada } = await start(asking(askContact("who", "Who?")));
  const inGroup = ada.in(bot.group("Tea", { members: [ada] }));
  await inGroup.send("/start");
  expect(inGroup.keyboard).toBeUndefined();
  await inGroup.sendContact({ phone_number: "+1555", first_name: "Other" });
  expect(last(inGroup)).toContain("+1555");
});

test("the sharing button goes with the next plain message, but an app's own keyboard stays", async () => {
  const steps = [askContact("who", "Who?"), askChoice("milk", ["Yes"], "Milk?")];
  const { bot, ada } = await start(appOf([form({ steps })]));
  await sendAll(ada, "/start", "wrong");
  expect(ada.keyboard).toBeDefined();
  await ada.send("/cancel");
  expect(ada.keyboard).toBeUndefined();

  await ada.send("/start");
  await ada.sendContact();
  await ada.press("Yes");
  expect(ada.keyboard).toBeUndefined();

  const menu = (update) => reply(update, "Menu", { reply_markup: replyKeyboard(["Tea"]) });
  const done = ({ update }) => ({ ops: [menu(update), reply(update, "Bye")] });
  await bot.restart(appOf([form({ steps: [steps[0]], done })]));
  await ada.send("/start");
  await ada.sendContact();
  expect(ada.keyboard.keyboard).toEqual([[{ text: "Tea" }]]);
});

test.each([undefined, 20])("an album is one answer, with albumWaitMs: %s", async (albumWaitMs) => {
  const steps = [askPhoto("front", "Front?"), askPhoto("back", "Back?")];
  const app = appOf([scene("id", { steps, done: tellState })], [[on("photo"), ({ update }) => reply(update, "App")]]);
  const { ada } = await start(app, { albumWaitMs });
  await ada.send("/start");
  await ada.sendAlbum([{ data: "a" }, { data: "b" }, { data: "c" }]);
  expect(said(ada)).toEqual(["Front?", "Back?"]);
});

test("an album is one wrong answer, but a step that stays, or a move outside a scene, drops none of it", async () => {
  const count = ({ scene }) => ({ ...saveAnswers({ n: (scene.state.n ?? -1) + 1 }), ...stayAtStep() });
  const routes = [
    ["/state", tellState],
    [on("photo"), ({ update }) => ({ ...reply(update, "App"), ...exitScene() })],
  ];
  const { ada } = await start(appOf([form({ steps: [askName, { name: "photos", handler: count }] })], routes));
  for (const text of ["/start", "Ada", "/state"]) {
    await ada.sendAlbum([{ data: "a" }, { data: "b" }]);
    await ada.send(text);
  }
  expect(said(ada)).toEqual(["App", "App", "Name?", "Please answer with text.", '{"name":"Ada","n":2}']);
});
