import { makeApp, on } from "tg-ring";
import { expect, test } from "vitest";
import { message, setUp } from "../serving.js";

const me = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };
const named =
  (name) =>
  ({ match }) => ({ ran: [name], match });
const call = (routes, text, options = {}, chat = 1) =>
  makeApp(routes, { me, ...options })({ update: message(chat, text) });

test("the first match wins, and what its predicate gave is the match", async () => {
  const routes = [
    ["/a", named("a")],
    [/^n(\d)/, named("n")],
    [async () => false, named("never")],
    [async () => 42, named("last")],
  ];
  expect(await call(routes, "/A@A_BOT x y")).toEqual({ ran: ["a"], match: { command: "a", args: "x y" } });
  expect((await call(routes, "n7")).match[1]).toBe("7");
  expect(await call(routes, "/a@other_bot")).toEqual({ ran: ["last"], match: 42 });
});

test("an object or a Map can be the list", async () => {
  expect((await call({ "/a": named("a"), "/b": { handler: named("b") } }, "/b")).ran).toEqual(["b"]);
  expect((await call(new Map([[/x/, named("x")]]), "x")).ran).toEqual(["x"]);
});

test("when nothing matches, middleware runs once with no route, around notFound", async () => {
  const seen = [];
  const wrapSpy = (handler) => (request) => seen.push(request.route) && handler(request);
  expect((await call([["/a", named("a")]], "b", { notFound: named("none"), middleware: [wrapSpy] })).ran).toEqual([
    "none",
  ]);
  expect(seen).toEqual([undefined]);
});

test("nested routes run only under their predicate, inherit its data, and fall through", async () => {
  const inGroup = ({ update }) => update.message.chat.id < 0;
  const level = ({ route }) => ({ level: route.level });
  const routes = [
    [
      inGroup,
      {
        level: "group",
        routes: [
          ["/a", level],
          [on("message"), [["/b", { handler: level, level: "own" }]]],
        ],
      },
    ],
    [() => true, { handler: level, level: "top" }],
  ];
  const levels = [
    await call(routes, "/a", {}, -1),
    await call(routes, "/b", {}, -1),
    await call(routes, "/c", {}, -1),
    await call(routes, "/a"),
  ];
  expect(levels.map((response) => response.level)).toEqual(["group", "own", "top", "top"]);
});

test("after a passthrough the next match runs too, under its own data, and sees the state so far", async () => {
  const atom = { value: { n: 0 } };
  const add =
    (name) =>
    ({ store }) => ({ ran: [name], setStore: { n: store.n + 1 } });
  const wrapGuard = (handler) => (request) => (request.route.locked ? { ran: ["refused"] } : handler(request));
  const routes = [
    [() => true, { handler: add("first"), passthrough: true }],
    [() => true, { handler: add("locked"), passthrough: true, locked: true }],
    [({ store }) => store.n === 1, add("second")],
    [() => true, add("never")],
  ];
  expect((await call(routes, "a", { store: { atom }, middleware: [wrapGuard] })).ran).toEqual([
    "first",
    "refused",
    "second",
  ]);
  expect(atom.value).toEqual({ n: 2 });
});

test("a constant response sends to the chat of the update, unless it names another", async () => {
  const { client, update, texts } = await setUp();
  update(2, "known");
  const app = makeApp([
    [
      "/ping",
      {
        op: "sendMessage",
        request: { text: "pong" },
        ops: [{ op: "sendMessage", request: { chat_id: 2, text: "pinged" } }],
      },
    ],
    ["/doc", { doc: "With data", handler: { op: "sendMessage", request: { text: "doc" } } }],
  ]);
  for (const text of ["/ping", "/doc"]) await app({ update: update(1, text), client });
  expect([texts(1), texts(2)]).toEqual([["pong", "doc"], ["pinged"]]);
});

const ok = () => undefined;
test.each([
  [undefined, /must be a list/],
  [
    [
      ["/a", ok],
      ["start", ok],
    ],
    /route 2 \("start"\): a string must be a command/,
  ],
  [[["/a b", ok]], /route 1 \("\/a b"\)/],
  [["/a", ok], /route 1 \("\/a"\): it must be a pair/],
  [[[42, ok]], /route 1: its predicate must be/],
  [[["/a", { handle: ok }]], /route 1 \("\/a"\): it has no handler/],
  [[["/a", "text"]], /it has no handler/],
  [
    [
      [
        ok,
        [
          ["/a", ok],
          ["/b", undefined],
        ],
      ],
    ],
    /route 1\.2 \("\/b"\): it has no handler/,
  ],
  [[["/a", { request: {} }]], /route 1 \("\/a"\).*no `op`/],
])("a bad route is named when the app is built: %#", (routes, text) => {
  expect(() => makeApp(routes)).toThrow(text);
});
