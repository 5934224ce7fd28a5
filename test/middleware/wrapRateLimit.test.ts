import { makeApp, on, reply, wrapRateLimit } from "tg-ring";
import { expect, test } from "vitest";
import { bob, direct, message, press } from "../router/predicates/updates.js";

const ok = ({ update }) => reply(update, "ok");
const onLimit = ({ update }) => reply(update, "slow down");
const limited = (options, routes = []) =>
  direct(makeApp(routes, { notFound: ok, middleware: [[wrapRateLimit, { windowMs: 600_000, ...options }]] }));

async function answers({ texts }, updates, more) {
  const all = [];
  for (const update of updates) all.push((await texts(update, more)).join());
  return all;
}

test("each user has a limit of their own, and is warned once", async () => {
  const updates = [message("1"), press("2"), message("3"), press("4"), message("5", { from: bob })];
  expect(await answers(await limited({ limit: 2, onLimit }), updates)).toEqual(["ok", "ok", "slow down", "", "ok"]);
});

test("a user is heard again when the window has passed, however often they tried meanwhile", async () => {
  const { texts } = await limited({ limit: 1, windowMs: 200 });
  await texts(message("first"));
  await expect.poll(() => texts(message("again"))).toEqual(["ok"]);
});

test("an album counts once, and so does an update that passes through twice", async () => {
  const part = () => message(undefined, { media_group_id: "1", photo: [] });
  const twice = [
    [on("text"), { passthrough: true, handler: ok }],
    [on("text"), ok],
  ];
  const updates = [part(), part(), part(), message("a"), message("b")];
  expect(await answers(await limited({ limit: 2 }, twice), updates)).toEqual(["ok", "ok", "ok", "ok,ok", ""]);
});

test("payments and a backlog are never dropped", async () => {
  const bot = await limited({ limit: 1 });
  const paid = message(undefined, { successful_payment: {} });
  expect(await answers(bot, [message("a"), message("b"), paid])).toEqual(["ok", "", "ok"]);
  expect(await answers(bot, [message("c")], { queued: true })).toEqual(["ok"]);
});

test("bad options are refused", () => {
  expect(() => wrapRateLimit(ok, { limit: 0 })).toThrow(/limit of wrapRateLimit/);
  expect(() => wrapRateLimit(ok, { windowMs: "1s" })).toThrow(/windowMs/);
});
