import {
  and,
  answerInline,
  article,
  fromUser,
  help,
  inlineQuery,
  makeApp,
  on,
  reply,
  runRoute,
  userOf,
  wrapAdmin,
  wrapAuth,
  wrapInvoke,
  wrapLog,
  wrapRoute,
} from "tg-ring";
import { ask, scene, wrapScenes } from "tg-ring/scenes";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { startLogged } from "./logged.js";

const ok = ({ update }) => reply(update, "ok");
const admin = [wrapAdmin, { admins: [1] }];
const auth = wrapAuth(({ update }) => ({ admin: userOf(update).id === 1, paid: userOf(update).id === 2 }));
const passing = (handler) => (request) => handler(request);

async function answerTo(user, text) {
  await user.send(text);
  return user.messages.at(-1).text;
}

test.each([
  ["beside it", { adminOnly: true, setStore: { n: 0 } }],
  ["inside its handler", { handler: { adminOnly: true, setStore: { n: 0 } } }],
])("a constant is guarded by route data %s, which middleware also finds in the response", async (_, target) => {
  const seen = [];
  const watching = (handler) => async (request) => {
    const response = await handler(request);
    seen.push(response.adminOnly);
    return response;
  };
  const app = makeApp([["/reset", target]], { store: { initial: { n: 5 } }, middleware: [admin, watching] });
  const { bot, ada, bob, errors } = await startLogged(app);
  expect(await answerTo(bob, "/reset")).toMatch(/only for the bot's admins/);
  expect((await bot.readStore())?.n).not.toBe(0);
  await ada.send("/reset");
  expect([await bot.readStore(), seen, errors]).toEqual([{ n: 0 }, [true], []]);
});

describe("a guard that nothing reads", () => {
  test.each([
    [{ adminOnly: true }, [], /route 1 \("\/a"\).*"adminOnly".*List wrapAdmin/],
    [{ adminOnly: true }, [wrapLog, auth], /"adminOnly".*List wrapAdmin/],
    [{ requireUser: () => false }, [admin], /"requireUser".*List wrapAuth/],
    [{ adminonly: true }, [admin], /"adminonly".*Write "adminOnly"/],
    [{ admins_only: true }, [admin], /Write "adminOnly"/],
    [{ requiresUser: true }, [auth], /Write "requireUser"/],
  ])("%o is reported at the start, once", async (data, middleware, message) => {
    const { bob, errors } = await startLogged(makeApp([["/a", { ...data, handler: ok }]], { middleware }));
    expect(errors).toEqual([expect.stringMatching(message)]);
    await bob.send("/a");
    expect(errors).toHaveLength(1);
  });

  const form = scene("form", { steps: [ask("name", z.string(), "Name?")] });

  test.each([
    ["the author's middleware", passing],
    ["scenes", [wrapScenes, [form]]],
  ])("behind %s it is reported when its route first runs", async (_, entry) => {
    const routes = [
      ["/help", help],
      [on("text"), { adminOnly: true, doc: "A", routes: [["/a", ok]] }],
    ];
    const { bob, errors } = await startLogged(makeApp(routes, { middleware: [entry] }));
    await bob.send("/help");
    expect(errors).toEqual([]);
    for (const text of ["/a", "/a"]) await bob.send(text);
    expect(errors).toEqual([expect.stringContaining('route 2.1 ("/a")')]);
  });

  test.each(["adminOnly", "adminonly"])("%s is not reported if the author's middleware reads it", async (key) => {
    const own = (handler) => (request) =>
      request.route?.[key] && userOf(request.update).id !== 1 ? undefined : handler(request);
    const { ada, bob, errors } = await startLogged(
      makeApp([["/a", { [key]: true, handler: ok }]], { middleware: [own] }),
    );
    expect([await answerTo(ada, "/a"), await answerTo(bob, "/a"), errors]).toEqual(["ok", "/a", []]);
  });
});

test("requireUser takes a check, which nested routes add to and help obeys", async () => {
  const routes = [
    ["/help", help],
    ["/async", { requireUser: async (user) => user.paid, doc: "Paid", handler: ok }],
    [
      on("text"),
      {
        requireUser: (user) => user.admin,
        routes: [
          ["/any", { requireUser: true, doc: "Admin", handler: ok }],
          ["/both", { requireUser: (user) => user.paid, handler: ok }],
          ["/open", { requireUser: false, handler: ok }],
        ],
      },
    ],
  ];
  const { ada, bob } = await startLogged(makeApp(routes, { middleware: [auth] }));
  const no = "Sorry, you have no access to this.";
  for (const [text, ...answers] of [
    ["/async", no, "ok"],
    ["/any", "ok", no],
    ["/both", no, no],
    ["/open", "ok", "ok"],
    ["/help", "/any - Admin", "/async - Paid"],
  ]) {
    expect([await answerTo(ada, text), await answerTo(bob, text)], text).toEqual(answers);
  }
});

test("a guarded route's inline answer is personal, unless the author says otherwise", async () => {
  const answer =
    (extra) =>
    ({ update }) =>
      answerInline(update, [article("a", "A", "a")], extra);
  const routes = [
    [inlineQuery("admin"), { adminOnly: true, handler: answer() }],
    [inlineQuery("user"), { requireUser: true, handler: (request) => ({ ops: [answer()(request)] }) }],
    [and(fromUser(1), inlineQuery("mine")), [[() => true, answer()]]],
    [inlineQuery("shared"), { adminOnly: true, handler: answer({ is_personal: false }) }],
    [inlineQuery("open"), answer()],
  ];
  const { bot, ada } = await startLogged(makeApp(routes, { middleware: [admin, auth] }));
  for (const query of ["admin", "user", "mine", "shared", "open"]) await ada.inline(query);
  const answers = bot.calls.filter(({ method }) => method === "answerInlineQuery");
  expect(answers.map(({ params }) => params.is_personal)).toEqual([true, true, true, false, undefined]);
});

test("a guarded inline answer is personal in a stack that has its router outside wrapInvoke", async () => {
  const handler = ({ update }) => answerInline(update, [article("a", "A", "a")]);
  const guarded = wrapAdmin(runRoute, { admins: [1], denied: ({ update }) => answerInline(update, []) });
  const { bot, ada } = await startLogged(
    wrapRoute(wrapInvoke(guarded), [[inlineQuery(), { adminOnly: true, handler }]]),
  );
  for (const user of [ada, bot.user("Eve", { id: 77 })]) await user.inline("a");
  const answers = bot.calls.filter(({ method }) => method === "answerInlineQuery");
  expect(answers.map(({ params }) => [params.results.length, params.is_personal])).toEqual([
    [1, true],
    [0, true],
  ]);
});
