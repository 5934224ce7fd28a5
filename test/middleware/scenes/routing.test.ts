import { chatType, makeApp, makeClient, on, reply, wrapCatch, wrapInvoke } from "tg-ring";
import { enterScene, exitScene, nextStep, previousStep, saveAnswers, wrapScenes } from "tg-ring/scenes";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test } from "vitest";
import { gate, message } from "../../serving.js";
import { appOf, askName, form, last, said, sendAll, start, tellState } from "./setup.js";

const saying =
  (text) =>
  ({ update }) =>
    reply(update, text);

test("the app's commands win over a waiting step, and its other routes do not", async () => {
  const { ada } = await start(
    appOf(
      [form()],
      [
        ["/help", saying("Help")],
        [/^[^/]/, saying("App")],
      ],
    ),
  );
  await sendAll(ada, "hi", "/start", "/help", "Ada", "/cancel", "36");
  expect(said(ada)).toEqual(["App", "Name?", "Help", "Age?", "Cancelled", "App"]);
});

test("the app's commands read and steer the scene, and do no harm outside one", async () => {
  const routes = [
    [
      "/where",
      ({ update, scene }) => reply(update, JSON.stringify([scene.name, scene.step, scene.state, scene.params])),
    ],
    ["/skip", () => ({ ...saveAnswers({ name: "Nobody" }), ...nextStep() })],
  ];
  const { ada } = await start(appOf([form()], routes));
  await sendAll(ada, "/skip", "/cancel", "/where", "/start", "/skip", "/where");
  expect(said(ada)).toEqual(["Cancelled", "[null,null,{},{}]", "Name?", "Age?", '["form","age",{"name":"Nobody"},{}]']);
});

test("a scene's routes apply at every step, and only its route for that very command beats the app's", async () => {
  const routes = [
    ["/help", saying("Scene help")],
    [/^back$/, previousStep()],
    [/cancel/, saying("Never")],
  ];
  const { ada } = await start(appOf([form({ routes })], [["/help", saying("App help")]]));
  await sendAll(ada, "/start", "/help", "Ada", "/help", "back", "/cancel", "/help");
  expect(said(ada)).toEqual(["Name?", "Scene help", "Age?", "Scene help", "Name?", "Cancelled", "App help"]);
});

const shadowed = [
  [/help|cancel/, saying("Never")],
  ["/help", saying("Scene help")],
];

test.each([
  ["an object", { "/help": saying("Scene help") }],
  ["a Map", new Map(shadowed)],
  ["a nested list", [[chatType("private"), shadowed]]],
  ["nested beside data", [[chatType("private"), { routes: new Map(shadowed) }]]],
])("a scene's routes can be %s", async (_, routes) => {
  const { ada } = await start(appOf([form({ routes })], [["/help", saying("App help")]]));
  await sendAll(ada, "/start", "/help", "Ada", "/cancel");
  expect(said(ada)).toEqual(["Name?", "Scene help", "Age?", "Cancelled"]);
});

test("middleware that tries an update again reaches the step again", async () => {
  const faults = [new Error("Once")];
  const done = (request) => (faults.length > 0 ? Promise.reject(faults.pop()) : tellState(request));
  const wrapRetry = (handler) => (request) => handler(request).catch(() => handler(request));
  const middleware = [wrapRetry, [wrapScenes, [form({ steps: [askName], done })]]];
  const { ada } = await start(makeApp({ "/start": enterScene("form") }, { middleware }));
  await sendAll(ada, "/start", "Ada");
  expect(said(ada)).toEqual(["Name?", '{"name":"Ada"}']);
});

test("edits, reactions, service messages and other bots' commands are not answers", async () => {
  const routes = [[on(["edited_message", "message_reaction", "pinned_message"]), saying("App")]];
  const { bot, ada } = await start(appOf([form()], routes));
  await ada.send("/start");
  const name = await ada.send("Ada");
  await ada.edit(name, "99");
  await ada.react(name, "👍");
  await bot.push({ message: { ...name, message_id: 99, text: undefined, pinned_message: name } });
  await sendAll(ada, "/stats@other_bot", "36");
  expect(said(ada)).toEqual(["Name?", "Age?", "App", "App", "App", '{"name":"Ada","age":36}']);
});

test("a scene belongs to one user in one chat", async () => {
  const { bot, ada, bob } = await start(appOf([form()]));
  const group = bot.group("Tea", { members: [ada, bob] });
  const shop = await bob.connectBusiness();
  await ada.in(group).send("/start");
  await ada.send("/start");
  await ada.in(shop).send("Business");
  await sendAll(bob.in(group), "Intruder", "/start", "Bob");
  await sendAll(ada.in(group), "Ada", "36");
  await sendAll(ada, "Private", "1");
  await bob.in(group).send("50");
  expect(said(group).filter((text) => text[0] === "{")).toEqual(['{"name":"Ada","age":36}', '{"name":"Bob","age":50}']);
  expect(last(ada)).toBe('{"name":"Private","age":1}');
});

test("anonymous admins, who share one id, are asked to write as themselves", async () => {
  const { bot, ada } = await start(appOf([form()]));
  const group = bot.group("Tea", { admins: [ada], supergroup: true });
  await sendAll(ada.in(group, { anonymous: true }), "/start", "Ada");
  expect(group.messages.map(({ text }) => text)).toEqual(["/start", expect.stringContaining("as yourself"), "Ada"]);
});

test("passthrough routes run once for an answer, and neither their writes nor the scene's are lost", async () => {
  const counting = (key) => [
    on("text"),
    {
      passthrough: true,
      handler: ({ store }) => ({ setStore: { ...store, [key]: store[key] + 1 }, ...saveAnswers({ [key]: 1 }) }),
    },
  ];
  const done = ({ store, scene }) => ({ setStore: { ...store, state: scene.state } });
  const routes = [counting("a"), counting("b"), [/^[^/]/, saying("App")]];
  const { bot, ada } = await start(appOf([form({ done })], routes, { store: { initial: { a: 0, b: 0 } } }));
  await sendAll(ada, "/start", "Ada", "36", "hi");
  expect(said(ada)).toEqual(["Name?", "Age?", "App"]);
  expect(await bot.readStore()).toEqual({ a: 4, b: 4, state: { a: 1, b: 1, name: "Ada", age: 36 } });
});

test("a concurrent route takes no turn at the store just because its user is in a scene", async () => {
  const [running, finish] = [gate(), gate()];
  function handler() {
    running.open();
    return finish.opened;
  }
  const routes = [["/slow", { concurrent: true, handler }]];
  const { ada, bob } = await start(appOf([form({ routes: [["/back", previousStep()]] })], routes, { store: {} }));
  await ada.send("/start");
  const slow = ada.send("/slow");
  await running.opened;
  await bob.send("/start");
  finish.open();
  await slow;
  expect(said(bob)).toEqual(["Name?"]);
});

test("twenty users who finish at once all reach the store", async () => {
  const done = async ({ store, scene }) => ({ setStore: { names: [...store.names, await scene.state.name] } });
  const { bot } = await start(appOf([form({ steps: [askName], done })], [], { store: { initial: { names: [] } } }));
  const names = Array.from({ length: 20 }, (_, n) => `User${n}`);
  await Promise.all(names.map((name) => sendAll(bot.user(name), "/start", name)));
  expect((await bot.readStore()).names.toSorted()).toEqual(names.toSorted());
});

test("middleware listed later applies to steps, to done and to their errors", async () => {
  const wrapWord = (handler) => (request) => handler({ ...request, word: "Hello" });
  const steps = [{ ...askName, prompt: ({ word }) => word }];
  function done(request) {
    if (request.scene.state.name === "bad") throw new Error(request.word);
    return tellState(request);
  }
  const after = [wrapCatch((error, { update }) => reply(update, `Caught ${error.message}`)), wrapWord];
  const { ada } = await start(appOf([form({ steps, done })], [], { after }));
  await sendAll(ada, "/start", "bad", "Ada");
  expect(said(ada)).toEqual(["Hello", "Caught Hello", '{"name":"Ada"}']);
});

test("it needs no router", async () => {
  const handler = ({ update }) => ({ "/start": enterScene("form"), "/cancel": exitScene() })[update.message.text];
  const { ada } = await start(wrapInvoke(wrapScenes(handler, [form()])));
  await sendAll(ada, "/start", "/cancel", "Nobody", "/start", "Ada", "36");
  expect(said(ada)).toEqual(["Name?", "Name?", "Age?", '{"name":"Ada","age":36}']);
});

test("with no timeout it needs no server, and two apps share nothing", async () => {
  const tg = await startEmulator();
  onTestFinished(() => tg.stop());
  const client = makeClient({ token: tg.token, baseUrl: tg.url });
  const scenes = [form({ steps: [askName] })];
  const [one, other] = [1, 2].map(() =>
    makeApp([["/start", enterScene("form")]], { middleware: [[wrapScenes, scenes]] }),
  );
  tg.push(message(1, "hi"));
  const call = (app, text) => app({ update: { update_id: 1, ...message(1, text) }, client });
  await call(one, "/start");
  expect(await call(other, "Bob")).toBeUndefined();
  expect((await call(one, "Ada")).request.text).toBe('{"name":"Ada"}');
});
