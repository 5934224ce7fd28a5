import {
  chatType,
  decorate,
  derive,
  makeApp,
  on,
  reply,
  wrapAuth,
  wrapCalls,
  wrapCatch,
  wrapRateLimit,
  wrapTyping,
  wrapWhen,
} from "tg-ring";
import { expect, test } from "vitest";
import { ada, anonymous, bob, direct, group, message } from "../router/predicates/updates.js";

const show = (key) => (request) => reply(request.update, `is ${request[key]}`);
const showing = (key, ...middleware) => direct(makeApp([[on("message"), show(key)]], { middleware }));

test("derive sees what earlier middleware added, and runs only under its predicate", async () => {
  const double = derive(on("text"), async ({ update, times }) => ({ word: update.message.text.repeat(times) }));
  const { texts } = await showing("word", decorate({ times: 2 }), double);
  expect(await texts(message("ab"))).toEqual(["is abab"]);
  expect(await texts(message(undefined, { dice: {} }))).toEqual(["is undefined"]);
});

const wrapPlace = (handler, place) => (request) => handler({ ...request, place });

test.each([
  ["called", wrapWhen(chatType("supergroup"), decorate({ place: "group" }))],
  ["listed", [wrapWhen, async (request) => chatType("supergroup")(request), [wrapPlace, "group"]]],
])("wrapWhen, %s, applies middleware only where the predicate holds", async (_form, entry) => {
  const { texts } = await showing("place", entry);
  expect(await texts(message("a", { chat: group }))).toEqual(["is group"]);
  expect(await texts(message("a"))).toEqual(["is undefined"]);
});

const lookup = async ({ update }) => (update.message.from.id === bob.id ? null : update.message.from.first_name);

test.each([
  ["called", wrapAuth(lookup)],
  ["listed", [wrapAuth, lookup]],
])("wrapAuth, %s, adds the user and guards the routes that require one", async (_form, entry) => {
  const routes = { "/open": show("user"), "/closed": { requireUser: true, handler: show("user") } };
  const { texts } = await direct(makeApp(routes, { middleware: [entry] }));
  const denied = ["Sorry, this is only for registered users."];
  expect(await texts(message("/closed", { from: ada }))).toEqual(["is Ada"]);
  expect(await texts(message("/open", { from: bob }))).toEqual(["is undefined"]);
  expect(await texts(message("/closed", { from: bob }))).toEqual(denied);
  expect(await texts(message("/closed", { from: anonymous, chat: group }))).toEqual(denied);
});

const apologise = (error, { update }) => reply(update, `Sorry: ${error.message}`);

test.each([
  ["called", wrapCatch(apologise)],
  ["listed", [wrapCatch, apologise]],
])("wrapCatch, %s, answers for a handler that threw, and undoes the writes inside it", async (_form, entry) => {
  const count = derive(async ({ tx }) => {
    tx.write("n", (n = 0) => n + 1);
    return { n: await tx.read("n") };
  });
  const routes = { "/fail": () => Promise.reject(new Error("broken")), "/n": show("n") };
  const { texts } = await direct(makeApp(routes, { middleware: [entry, count] }));
  expect(await texts(message("/fail"))).toEqual(["Sorry: broken"]);
  expect(await texts(message("/n"))).toEqual(["is 1"]);
});

test("mistakes are named", async () => {
  expect(() => derive({ a: 1 })).toThrow(/Write derive\(/);
  expect(() => decorate(new Map())).toThrow(/plain object/);
  expect(() => wrapAuth()).toThrow(/Write wrapAuth\(/);
  expect(() => wrapWhen(on("text"))).toThrow(/Write wrapWhen\(/);
  for (const uncalled of [wrapCatch, wrapAuth, derive]) {
    expect(() => makeApp([], { middleware: [uncalled] })).toThrow(`Write ${uncalled.name}((`);
    expect(() => makeApp([], { middleware: [wrapWhen(on("text"), uncalled)] })).toThrow(`Write ${uncalled.name}((`);
  }
  expect(() => makeApp([], { middleware: [[derive, () => ({})]] })).toThrow(/middleware\[0\].*Write derive\(\(/);
  const { texts } = await showing(
    "a",
    derive(() => {}),
  );
  await expect(texts(message("a"))).rejects.toThrow(/must return a plain object/);
});

test.each([
  ["wrapRateLimit", [wrapRateLimit, { max: 1 }]],
  ["wrapTyping", [wrapTyping, { delayMs: 1 }]],
  ["wrapCalls", [wrapCalls, { ttlMs: 1 }]],
  ["wrapAuth", [wrapAuth, lookup, { onDenied() {} }]],
])("%s refuses an option that it does not have", (name, entry) => {
  expect(() => makeApp([], { middleware: [entry] })).toThrow(`${name} has no option`);
});

test("wrapCatch refuses a checkout that its response leaves unanswered", async () => {
  const fail = () => Promise.reject(new Error("down"));
  const checkout = { update_id: 1, pre_checkout_query: { id: "q", from: ada } };
  const answering = async (recover) => {
    const { tg, send } = await direct(
      makeApp([[on("pre_checkout_query"), fail]], { middleware: [wrapCatch(recover)] }),
    );
    tg.answer("answerPreCheckoutQuery", true);
    return (await send(checkout)).map(({ params }) => params.error_message ?? params.text);
  };
  expect(await answering(apologise)).toEqual([expect.stringContaining("could not be confirmed"), "Sorry: down"]);
  const request = { pre_checkout_query_id: "q", ok: false, error_message: "Later" };
  expect(await answering(() => ({ op: "answerPreCheckoutQuery", request }))).toEqual(["Later"]);
});
