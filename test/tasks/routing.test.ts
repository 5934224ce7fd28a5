import {
  and,
  chatOf,
  chatType,
  event,
  makeApp,
  not,
  on,
  or,
  placeOf,
  reply,
  task,
  userOf,
  wrapAdmin,
  wrapAuth,
  wrapCatch,
  wrapRateLimit,
} from "tg-ring";
import { ask, enterScene, exitScene, scene, screen, showScreen, wrapScenes, wrapScreens } from "tg-ring/scenes";
import { expect, test } from "vitest";
import { z } from "zod";
import { heldRuns, MINUTE, reportedBy, said, start } from "./setup.js";

const work = task("work", { attempts: 1, run: (word) => (word === "bad" ? Promise.reject(new Error("no")) : word) });
const go = ["/go", ({ match }) => work.start(match.args)];
const say =
  (text) =>
  ({ update }) =>
    reply(update, text);
const always = () => true;

/** Gives what the bot said, and what it reported, once `/go word` has run its course. */
async function outcomeOf(word, routes, options = {}) {
  const { bot, ada } = await start(makeApp([go, ...routes], { tasks: [work], ...options }));
  const reported = (await reportedBy(ada.send(`/go ${word}`))) + (await reportedBy(bot.idle()));
  return { said: said(ada), reported, kept: (await bot.server.failed()).map(({ kind }) => kind) };
}

const STRANGERS = [
  [always, { handler: say("passthrough"), passthrough: true }],
  [event("work"), say("event")],
  [not(work.cancelled), say("not")],
  [or(work.cancelled, always), say("another outcome")],
  [always, [[always, say("nested catch-all")]]],
  [always, say("catch-all")],
];
const UNHEARD = { said: [], reported: 'The task "work" failed: no', kept: ["task"] };

test("an outcome runs no route that does not name it, and not notFound", async () => {
  const options = { notFound: say("notFound") };
  expect(await outcomeOf("good", STRANGERS, options)).toEqual({ said: [], reported: "", kept: [] });
  expect(await outcomeOf("bad", STRANGERS, options)).toEqual(UNHEARD);
});

test.each([
  ["alone", [[work.failed, say("heard")]]],
  ["inside and and or", [[and(chatType("private"), or(work.done, work.failed)), say("heard")]]],
  ["under a parent that matches", [[chatType("private"), [...STRANGERS, [work.failed, say("heard")]]]]],
  ["as a parent", [[work.failed, [[always, say("heard")]]]]],
  [
    "after a parent that does not match",
    [
      [chatType("group"), [[work.failed, say("group")]]],
      [work.failed, [[chatType("group"), say("group")]]],
      ...STRANGERS,
      [work.failed, say("heard")],
    ],
  ],
])("an outcome runs a route that names it %s", async (_how, routes) => {
  expect(await outcomeOf("bad", [...STRANGERS, ...routes])).toEqual({ said: ["heard"], reported: "", kept: [] });
});

test("an outcome passes through middleware, with or without a route, and no rate limit drops it", async () => {
  const seen = [];
  const wrapSpy = (handler) => (request) => {
    if (request.update.event) seen.push(!!request.route);
    return handler(request);
  };
  const options = { middleware: [[wrapRateLimit, { limit: 1, windowMs: MINUTE }], wrapSpy] };
  expect((await outcomeOf("good", [[work.done, say("heard")]], options)).said).toEqual(["heard"]);
  await outcomeOf("good", [], options);
  expect(seen).toEqual([true, false]);
});

test("guards judge an outcome by the user who started its task, and a failure that they turn away is kept", async () => {
  const guarded = (data) => [[always, { ...data, routes: [[work.failed, say("heard")]] }]];
  const knows = (name) => ({ middleware: [wrapAuth(({ update }) => userOf(update).first_name === name)] });
  expect((await outcomeOf("bad", guarded({ requireUser: true }), knows("Ada"))).said).toEqual(["heard"]);
  expect(await outcomeOf("bad", guarded({ requireUser: true }), knows("Bob"))).toEqual(UNHEARD);
  const noAdmin = { middleware: [[wrapAdmin, { admins: [99] }]] };
  expect(await outcomeOf("bad", guarded({ adminOnly: true }), noAdmin)).toEqual(UNHEARD);
});

test("whatever catches the error of an outcome's handler can start a task", async () => {
  const fail = [work.failed, () => Promise.reject(new Error("oops"))];
  const routes = [fail, [work.done, ({ update, match }) => reply(update, match.result)]];
  const options = { middleware: [[wrapCatch, () => work.start("second try")]] };
  expect(await outcomeOf("bad", routes, options)).toEqual({ said: ["second try"], reported: "", kept: [] });
});

test("an outcome keeps the chat, user, topic and business connection", async () => {
  const seen = [];
  const note = ({ update }) => void seen.push([chatOf(update).type, userOf(update).first_name, placeOf(update)]);
  const { bot, ada, bob } = await start(
    makeApp([[on("business_message"), work.start()], go, [work.done, note]], { tasks: [work] }),
  );
  const forum = bot.group("Forum", { members: [bob], forum: true });
  const { message_thread_id } = await bob.in(forum.topic("Red")).send("/go");
  await bot.idle();
  const { business_connection_id, chat } = await bob.in(await ada.connectBusiness()).send("hello");
  await bot.idle();
  expect(seen).toEqual([
    ["supergroup", "Bob", { chat_id: forum.id, message_thread_id }],
    ["private", "Bob", { chat_id: chat.id, business_connection_id }],
  ]);
});

test("an outcome is no answer to a scene's step, and reaches the scene's routes and the app's", async () => {
  const held = heldRuns();
  const slow = task("slow", { run: held.run, attempts: 1 });
  const form = scene("form", {
    steps: [ask("name", z.string(), "Name?"), { name: "any", on: always, handler: say("step") }],
    routes: [
      [and(slow.done, ({ update }) => update.event.data === "scene"), (at) => ({ ...say("left")(at), ...exitScene() })],
    ],
  });
  const routes = [
    ["/go", ({ match }) => slow.start(match.args)],
    ["/form", enterScene(form)],
    [slow.done, say("app")],
  ];
  const { bot, ada } = await start(makeApp(routes, { tasks: [slow], middleware: [[wrapScenes, [form]]] }));
  for (const text of ["/go app", "/go unheard", "/go scene", "/form", "Ada"]) await ada.send(text);
  await expect.poll(() => held.runs.length).toBe(3);
  held.runs[0].resolve();
  await expect.poll(() => said(ada).at(-1)).toBe("app");
  held.runs[1].reject(new Error("no"));
  held.runs[2].resolve();
  await expect(bot.idle()).rejects.toThrow('The task "slow" failed: no');
  expect(said(ada)).toEqual(["Name?", "step", "app", "left"]);
});

test("a scene's end and a screen's input can start tasks, whose outcomes can show a screen", async () => {
  const result = screen("result", z.object({ word: z.string() }));
  const view = result.view(({ args }) => ({ text: `Got ${args.word}` }), { onInput: ({ input }) => work.start(input) });
  const form = scene("form", {
    steps: [ask("word", z.string(), "Word?")],
    done: ({ scene }) => work.start(scene.state.word),
  });
  const routes = [
    ["/form", enterScene(form)],
    [work.done, ({ match }) => showScreen(result, { word: match.result })],
  ];
  const middleware = [
    [wrapScenes, [form]],
    [wrapScreens, [view]],
  ];
  const { bot, ada } = await start(makeApp(routes, { tasks: [work], middleware }));
  await ada.send("/form");
  for (const word of ["one", "two"]) {
    await ada.send(word);
    await bot.idle();
    expect(said(ada)).toEqual(["Word?", `Got ${word}`]);
  }
});

test("an app that is a route's handler brings its tasks and its schedule, and routes its own outcomes", async () => {
  let ticks = 0;
  const part = makeApp([go, [work.done, say("heard")], [event("tick"), () => void ticks++]], {
    tasks: [work],
    schedule: [{ name: "tick", everyMs: MINUTE }],
  });
  const { bot, ada } = await start(makeApp([[always, part]]));
  await bot.advance(MINUTE);
  await ada.send("/go good");
  await bot.idle();
  const reported = (await reportedBy(ada.send("/go bad"))) + (await reportedBy(bot.idle()));
  expect([ticks, said(ada), reported]).toEqual([1, ["heard"], UNHEARD.reported]);
});
