import { event, hears, on, reply } from "tg-ring";
import {
  enterScene,
  exitScene,
  goToStep,
  nextStep,
  previousStep,
  restartScene,
  saveAnswers,
  scene,
  stayAtStep,
} from "tg-ring/scenes";
import { expect, test } from "vitest";
import { z } from "zod";
import { appOf, askAge, askName, form, last, said, sendAll, start, tellState } from "./setup.js";

const MOVES = {
  next: nextStep(),
  back: previousStep(),
  stay: stayAtStep(),
  over: restartScene(),
  exit: exitScene(),
  c: goToStep("c"),
  save: saveAnswers({ saved: true }),
  form: enterScene("form"),
  lost: goToStep("lost"),
  nowhere: enterScene("nowhere"),
};

/** Says where it is and where from, and then makes whichever move is typed. */
const room = (name) => ({
  name,
  handler: ({ update, scene }) =>
    scene.firstVisit
      ? reply(update, [scene.step, scene.previous, ...Object.keys(scene.state)].filter(Boolean).join(" "))
      : MOVES[update.message.text],
});
const maze = (steps = ["a", "b", "c"].map(room)) => appOf([scene("maze", { steps, done: tellState }), form()]);

test.each([
  ["next next next next", ["a", "b a", "c b", "{}"]],
  ["stay unknown next", ["a", "b a"]],
  ["next next back back back", ["a", "b a", "c b", "b c", "a b", "a a"]],
  ["c back", ["a", "c a", "a c"]],
  ["save c next", ["a", "c a saved", '{"saved":true}']],
  ["save next over", ["a", "b a saved", "a"]],
  ["exit next", ["a"]],
  ["save form Ada 36 next", ["a", "Name?", "Age?", '{"name":"Ada","age":36}']],
])("the moves %j", async (moves, expected) => {
  const { ada } = await start(maze());
  await sendAll(ada, "/start", ...moves.split(" "));
  expect(said(ada)).toEqual(expected);
});

test("going back passes over a step that did not wait", async () => {
  const { ada } = await start(maze([room("a"), { name: "skip", handler: nextStep }, room("c")]));
  await sendAll(ada, "/start", "next", "back");
  expect(said(ada)).toEqual(["a", "c skip", "a c"]);
});

test("a move to nowhere is an error that leaves the user where they were", async () => {
  const { ada } = await start(maze());
  await ada.send("/start");
  await expect(ada.send("lost")).rejects.toThrow('no step "lost" to go to, only a, b, c');
  await expect(ada.send("nowhere")).rejects.toThrow("Add it to the list");
  await ada.send("next");
  expect(said(ada)).toEqual(["a", "b a"]);
});

test("steps that pass the user round for ever are stopped", async () => {
  const { ada } = await start(maze([{ name: "loop", handler: restartScene }]));
  await expect(ada.send("/start")).rejects.toThrow("over 100 moves");
});

test("a step waits for the kinds of update that it names, and the rest go to the app", async () => {
  const waiting = (name, on) => ({
    name,
    on,
    handler: ({ update, scene, match }) =>
      scene.firstVisit ? reply(update, name) : { ...saveAnswers({ [name]: match[1] ?? match }), ...nextStep() },
  });
  const steps = [
    waiting("file", ["photo", "document"]),
    waiting("code", hears(/^#(\d+)$/)),
    waiting("paid", on("event")),
  ];
  const app = appOf([form({ steps })], [[/^[^/]/, ({ update }) => reply(update, "app")]]);
  const { bot, ada } = await start(app);
  await sendAll(ada, "/start", "#1");
  await ada.sendDocument("bytes");
  await sendAll(ada, "what?", "#42");
  await bot.emit({ name: "paid", chat_id: ada.id });
  expect(said(ada)).toEqual(["file", "app", "code", "app", "paid", '{"file":true,"code":"42","paid":true}']);
});

test("params are checked, last through a restart of the scene, and reach done", async () => {
  const order = form({
    params: z.object({ item: z.string(), count: z.number().default(1) }),
    initial: { note: "none" },
    steps: [askName],
    done: ({ update, scene }) => reply(update, JSON.stringify([scene.params, scene.state])),
  });
  const routes = [
    ["/buy", enterScene(order, { item: "tea" })],
    ["/bad", enterScene(order, { item: 7 })],
    ["/over", restartScene()],
  ];
  const { ada } = await start(appOf([order], routes));
  await expect(ada.send("/bad")).rejects.toThrow(/params of the scene "form".*item/);
  await sendAll(ada, "/buy", "/over", "Ada");
  expect(JSON.parse(last(ada))).toEqual([
    { item: "tea", count: 1 },
    { note: "none", name: "Ada" },
  ]);
});

test("answers saved beside enterScene fill in the new scene", async () => {
  const routes = [["/ada", () => ({ ...enterScene("form"), ...saveAnswers({ name: "Ada" }) })]];
  const { ada } = await start(appOf([form({ steps: [askAge] })], routes));
  await sendAll(ada, "/ada", "36");
  expect(last(ada)).toBe('{"name":"Ada","age":36}');
});

test("done can send the user back, and if it throws, the last answer can be given again", async () => {
  function done(request) {
    if (request.scene.state.age === 0) throw new Error("Database down");
    return request.scene.state.name === "taken" ? goToStep("name") : tellState(request);
  }
  const { ada } = await start(appOf([form({ done })]));
  await sendAll(ada, "/start", "taken", "1", "Ada");
  await expect(ada.send("0")).rejects.toThrow("Database down");
  await ada.send("36");
  expect(said(ada)).toEqual(["Name?", "Age?", "Name?", "Age?", '{"name":"Ada","age":36}']);
});

test("each step sees the state that the one before it set, within one update", async () => {
  const add = (name) => ({
    name,
    handler: ({ store }) => ({ setStore: { n: store.n + 1 }, setSession: ({ n }) => ({ n: n + 1 }), ...nextStep() }),
  });
  const done = ({ update, store, session }) => reply(update, `${store.n} ${session.n}`);
  const state = { store: { initial: { n: 0 } }, session: { initial: { n: 0 } } };
  const { bot, ada } = await start(appOf([form({ steps: [add("a"), add("b")], done })], [], state));
  await ada.send("/start");
  expect([last(ada), await bot.readStore(), await bot.readSession(ada.id)]).toEqual(["2 2", { n: 2 }, { n: 2 }]);
});

test("a timer, an outside event and notFound can each enter a scene, after the response's own calls", async () => {
  const routes = [
    ["/later", { schedule: [{ name: "survey", afterMs: 1000 }] }],
    [event("survey"), ({ update }) => ({ ...reply(update, "Hello"), ...enterScene("form") })],
  ];
  const { bot, ada, bob } = await start(
    appOf([form({ steps: [askName] })], routes, { notFound: () => enterScene("form") }),
  );
  const group = bot.group("Tea", { members: [ada, bob] });
  await ada.in(group).send("/later");
  await bot.advance(1000);
  await ada.in(group).send("Ada");
  expect(said(group)).toEqual(["Hello", "Name?", '{"name":"Ada"}']);

  await sendAll(bob, "hi", "Bob");
  await bot.emit({ name: "survey", chat_id: bob.id });
  await bob.send("Rob");
  expect(said(bob)).toEqual(["Name?", '{"name":"Bob"}', "Hello", "Name?", '{"name":"Rob"}']);
  await expect(bot.emit({ name: "survey", chat_id: group.id })).rejects.toThrow("in a group its user_id");
});

test("no step can change the initial state, which all users share", async () => {
  const initial = { names: [] };
  function handler({ scene }) {
    scene.state.names.push("Ada");
    return nextStep();
  }
  const { ada } = await start(appOf([scene("list", { initial, steps: [{ name: "only", handler }] })]));
  await expect(ada.send("/start")).rejects.toThrow("not extensible");
  expect(initial).toEqual({ names: [] });
});
