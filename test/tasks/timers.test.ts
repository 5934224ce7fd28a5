import { combine, editText, event, makeApp, on, reply, resultOf, userOf } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { gate, setUp, tempPath } from "../serving.js";
import { DAY, HOUR, MINUTE, STORAGES, said, start } from "./setup.js";

function setDate(date) {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date(date) });
  onTestFinished(() => void vi.useRealTimers());
}

/** A bot with one entry in its schedule. `ticks` are the times that it fired, in UTC. */
function ticking(timer) {
  const ticks = [];
  const tick = ({ tx }) => void ticks.push(new Date(tx.now).toISOString().slice(5, 16));
  return { ticks, app: makeApp([[event("tick"), tick]], { schedule: [{ name: "tick", ...timer }] }) };
}

test.each([
  ["0 9 * * *", undefined, "2031-03-29", ["03-29T09:00", "03-30T09:00", "03-31T09:00"]],
  ["0 9 * * *", "Europe/Berlin", "2031-03-29", ["03-29T08:00", "03-30T07:00", "03-31T07:00"]],
  // On the second day this time does not exist, or comes twice.
  ["30 2 * * *", "Europe/Berlin", "2031-03-29", ["03-29T01:30", "03-30T01:00", "03-31T00:30"]],
  ["30 2 * * *", "Europe/Berlin", "2031-10-25", ["10-25T00:30", "10-26T00:30", "10-27T01:30"]],
  ["30 1 * * *", "America/New_York", "2031-11-01", ["11-01T05:30", "11-02T05:30", "11-03T06:30"]],
  ["0 0 * * *", "America/Santiago", "2031-09-06", ["09-06T04:00", "09-07T04:00", "09-08T03:00"]],
])("%s in %s fires once on each of three days from %s", async (cron, timeZone, from, expected) => {
  setDate(from);
  const { ticks, app } = ticking({ cron, timeZone });
  const { bot } = await start(app);
  await bot.advance(3 * DAY - HOUR);
  expect(ticks).toEqual(expected);
});

test.each([[{ everyMs: HOUR }], [{ cron: "0 * * * *" }]])("times of %o missed while down fire once", async (timer) => {
  setDate("2031-01-01");
  const { ticks, app } = ticking(timer);
  const path = tempPath("bot.db");
  await (await start(app, { storage: sqliteStorage(path) })).bot.stop();
  vi.setSystemTime(new Date("2031-01-03T00:20Z"));
  const { bot } = await start(app, { storage: sqliteStorage(path) });
  await bot.advance(HOUR);
  expect(ticks).toEqual(["01-03T00:20", "01-03T01:00"]);
});

test("the next time comes though the handler ran past its deadline", async () => {
  const stage = await setUp();
  const app = makeApp([[event("tick"), () => new Promise(() => {})]], { schedule: [{ name: "tick", everyMs: 10 }] });
  await stage.start(app, { deadlineMs: 10 });
  await expect.poll(() => stage.errors.length).toBeGreaterThan(2);
});

test.each([
  [{ cron: "every day" }, /cannot use the cron "every day"/],
  [{ cron: "61 * * * *" }, /cannot use the cron/],
  [{ cron: "0 0 30 2 *" }, /never comes/],
  [{ cron: "2099-01-01T00:00:00" }, /no cron expression/],
  [{ cron: "2099-01-01" }, /cannot use the cron/],
  [{ cron: "0 9 * * *", timeZone: "Mars/Olympus" }, /timeZone "Mars\/Olympus"/],
  [{ everyMs: 5, timeZone: "UTC" }, /`timeZone` but no `cron`/],
  [{ everyMs: 0 }, /everyMs 0/],
  [{ everyMs: "5" }, /everyMs 5/],
  [{ everyMs: 5, cron: "* * * * *" }, /and not both/],
  [{ everyMs: 5, user_id: "7" }, /user_id "7"/],
])("%o is refused, in the app's schedule and in a response", async (timer, why) => {
  const schedule = [{ name: "tick", ...timer }];
  expect(() => makeApp([], { schedule })).toThrow(why);
  const { ada } = await start(makeApp({ "/set": { schedule } }));
  await expect(ada.send("/set")).rejects.toThrow(why);
});

test("the app's schedule takes only timers that repeat, each with its own key", () => {
  const entry = { name: "tick", everyMs: 5 };
  expect(() => makeApp([], { schedule: [{ name: "tick", afterMs: 5 }] })).toThrow(/needs `everyMs` or `cron`/);
  expect(() => makeApp([], { schedule: [entry, entry] })).toThrow(/Give each a `key`/);
  expect(() => makeApp([], { schedule: [entry, { ...entry, key: "other" }] })).not.toThrow();
});

test("combine keeps the order of a repeating timer and its cancel", async () => {
  const [set, drop] = [{ schedule: [{ name: "tick", everyMs: MINUTE }] }, { cancel: ["tick"] }];
  const { bot, ada } = await start(makeApp({ "/off": () => combine(set, drop), "/on": () => combine(drop, set) }));
  await ada.send("/on");
  expect(bot.timers).toMatchObject([{ name: "tick", key: "tick" }]);
  await ada.send("/off");
  expect(bot.timers).toEqual([]);
});

test("a timer's user_id makes its event that user's, such as the member whom another has added", async () => {
  const challenge = ({ update }) => ({
    schedule: update.message.new_chat_members.map(({ id }) => ({ name: "captcha", user_id: id, afterMs: 0 })),
  });
  const app = makeApp([
    [on("new_chat_members"), challenge],
    [event("captcha"), ({ update }) => reply(update, `${userOf(update).id} ${userOf(update).first_name}?`)],
  ]);
  const { bot, ada } = await start(app);
  const group = bot.group("Club", { members: [ada] });
  const { chat, from, date } = await ada.in(group).send("/hello");
  const new_chat_members = [{ id: 77, is_bot: false, first_name: "Eve" }];
  await bot.push({ message: { message_id: 50, chat, from, date, new_chat_members } });
  expect(said(group)).toEqual(["77 Eve?"]);
});

describe.each(STORAGES)("in %s", (_name, makeStorage) => {
  test.each([
    [true, ["first", "result", "second", "third"]],
    [undefined, ["first", "second", "third", "result"]],
  ])("an outcome with next: %s is handled in the order %j", async (next, expected) => {
    const { start, say } = await setUp();
    const order = [];
    const allIn = gate();
    async function handle({ update }) {
      await allIn.opened;
      if (order.push(update.message.text) === 1) return { ...reply(update, "hi"), onResult: { name: "sent", next } };
    }
    const routes = [
      [resultOf("sendMessage", "sent"), ({ match }) => void order.push(match.result.text === "hi" && "result")],
      [on("text"), handle],
    ];
    const server = await start(makeApp(routes), { storage: makeStorage() });
    for (const text of ["first", "second", "third"]) say(1, text);
    await expect.poll(() => server.health().backlog).toBe(3);
    allIn.open();
    await expect.poll(() => order).toEqual(expected);
  });
});

test("resultOf takes neither a failure nor a timer of the same name", async () => {
  const seen = [];
  const outcome = { name: "sent", next: true };
  const refused = { op: "sendMessage", request: { chat_id: 404, text: "a" }, onResult: outcome, onFailure: outcome };
  const { ada } = await start(
    makeApp([
      ["/go", { ...refused, schedule: [{ name: "sent", afterMs: 0 }] }],
      [resultOf("sendMessage", "sent"), () => void seen.push("result")],
      [event("sent"), ({ match }) => void seen.push(match.error ? "failure" : "timer")],
    ]),
  );
  await ada.send("/go");
  expect(seen).toEqual(["failure", "timer"]);
});

test("an outcome whose result is only true keeps its call's target, so an inline message can be edited again", async () => {
  const edit = (text, name) => (request) => ({ ...editText(request.update, text), onResult: name && { name } });
  const app = makeApp([
    [on("callback_query"), edit("one", "first")],
    [event("first"), edit("two", "second")],
    [event("second"), edit("three")],
  ]);
  const { bot, ada } = await start(app);
  for (const method of ["editMessageText", "answerCallbackQuery"]) bot.emulator.answer(method, true);
  const from = { id: ada.id, is_bot: false, first_name: "Ada" };
  await bot.push({ callback_query: { id: "1", from, chat_instance: "1", inline_message_id: "inline", data: "x" } });
  const edits = bot.calls.filter(({ method }) => method === "editMessageText").map(({ params }) => params);
  expect(edits).toEqual(["one", "two", "three"].map((text) => ({ inline_message_id: "inline", text })));
});
