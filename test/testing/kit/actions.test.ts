import { command, event, makeApp, on, reply, TelegramError } from "tg-ring";
import { messageUpdate, testBot } from "tg-ring/testing";
import { expect, test } from "vitest";
import { gate, said, start } from "./setup.js";

const echo = [on("message"), ({ update }) => reply(update, update.message.text)];
const fail = (message) => () => {
  throw new Error(message);
};

test("an action resolves after its calls, their outcomes and the timers already due", async () => {
  const { bot, ada, bob } = await start(
    makeApp([
      ["/go", ({ update }) => ({ ...reply(update, "one"), onResult: { name: "sent" } })],
      [
        event("sent"),
        ({ update }) => ({ ...reply(update, "two"), schedule: [{ name: "tell", afterMs: 0, chat_id: 1002 }] }),
      ],
      [event("tell"), ({ update }) => ({ ...reply(update, "three"), setStore: { told: true }, setSession: { n: 1 } })],
    ]),
  );
  await bob.send("hello");
  await ada.send("/go");
  expect([said(ada), said(bob)]).toEqual([["one", "two"], ["three"]]);
  expect([await bot.readStore(), await bot.readSession(bob.id)]).toEqual([{ told: true }, { n: 1 }]);
});

test("it also waits for updates that the bot's own calls cause", async () => {
  const ban = ({ update }) => ({
    op: "banChatMember",
    request: { chat_id: update.message.chat.id, user_id: update.message.from.id },
  });
  const { bot, ada, bob } = await start(
    makeApp([
      ["/spam", ban],
      [on("chat_member"), ({ update }) => reply(update, update.chat_member.new_chat_member.status)],
    ]),
  );
  const club = bot.group("Club", { admins: [ada], members: [bob], bot: "administrator", supergroup: true });
  await bob.in(club).send("/spam");
  expect(club.messages.at(-1).text).toBe("kicked");
});

test("a handler's error rejects its action, reaches onError, and the chat goes on", async () => {
  const heard = [];
  const { ada } = await start(makeApp([["/boom", fail("boom")], echo]), {
    onError: (error) => heard.push(error.message),
  });
  await expect(ada.send("/boom")).rejects.toThrow("boom");
  await ada.send("still here");
  expect([heard, said(ada)]).toEqual([["boom"], ["still here"]]);
});

test("a refused call rejects, unless onFailure takes it", async () => {
  const lost = { op: "sendMessage", request: { chat_id: 5, text: "Hi" } };
  const { ada } = await start(
    makeApp([
      ["/bare", () => lost],
      ["/taken", () => ({ ...lost, onFailure: { name: "failed" } })],
      [event("failed"), ({ update }) => reply(update, update.event.error.description)],
    ]),
  );
  await expect(ada.send("/bare")).rejects.toThrow(TelegramError);
  await ada.send("/taken");
  expect(said(ada)).toEqual(["Bad Request: chat not found"]);
});

test("a slow chat holds up no other, and each failure goes to its own action", async () => {
  const slow = gate();
  const { ada, bob } = await start(
    makeApp([["/slow", () => slow.pass().then(fail("late"))], ["/boom", fail("boom")], echo]),
  );
  const waiting = ada.send("/slow");
  await slow.reached;
  await bob.send("quick");
  expect(said(bob)).toEqual(["quick"]);
  slow.open();
  const outcomes = await Promise.allSettled([waiting, bob.send("fine"), bob.send("/boom")]);
  expect(outcomes.map(({ reason }) => reason?.message)).toEqual(["late", undefined, "boom"]);
});

test("many users at once each find their answer when their own action resolves", async () => {
  const count = ({ update, store }) => ({ ...reply(update, "counted"), setStore: { n: store.n + 1 } });
  const { bot } = await start(makeApp([["/count", count]], { store: { initial: { n: 0 } } }));
  const users = Array.from({ length: 400 }, (_, index) => bot.user(`User ${index}`));
  const answers = await Promise.all(users.map((user) => user.send("/count").then(() => said(user))));
  expect(answers).toEqual(users.map(() => ["counted"]));
  expect(await bot.readStore()).toEqual({ n: 400 });
});

test("server options apply: an interrupt, and an album with no wait for its end", async () => {
  const slow = gate();
  const app = makeApp([
    ["/slow", slow.pass],
    [({ album }) => album, ({ update, album }) => reply(update, `${album.length} parts`)],
    echo,
  ]);
  const { ada } = await start(app, { interrupt: command("stop"), albumWaitMs: 3_600_000 });
  const waiting = ada.send("/slow");
  await slow.reached;
  await Promise.all([ada.send("/stop"), waiting]);
  await ada.sendAlbum([{ data: "a" }, { data: "b" }, { data: "c" }]);
  expect(said(ada)).toEqual(["/stop", "3 parts"]);
});

test("emit and push wait and reject as a user's actions do, and a fault is outwaited", async () => {
  const { bot, ada } = await start(
    makeApp([[event("ping"), ({ update }) => reply(update, "pong")], [on("poll"), fail("no polls")], echo]),
  );
  bot.emulator.fault({ method: "sendMessage", status: 502, times: 1 });
  await ada.send("hi");
  await bot.emit({ name: "ping", chat_id: ada.id });
  expect(said(ada)).toEqual(["hi", "pong"]);
  await expect(bot.push({ poll: { id: "1" } })).rejects.toThrow("no polls");
});

test("built messages follow one another in the chat of the user of that name", async () => {
  const bot = await testBot(makeApp([echo]));
  for (const text of ["one", "two"]) await bot.push(messageUpdate(text));
  await bot.stop();
  expect(bot.user("Ada").messages.map(({ text }) => text)).toEqual(["one", "one", "two", "two"]);
  expect(bot.user("Bob").id).toBe(1002);
});

test("the last of the calls is the bot's answer, never a poll", async () => {
  const { bot, ada } = await start(makeApp([echo]));
  await ada.send("hi");
  await bot.restart();
  await ada.send("again");
  expect(bot.calls.map(({ method }) => method)).not.toContain("getUpdates");
  expect(bot.calls.at(-1).params.text).toBe("again");
});

test("stop reports every failure that no action did, once", async () => {
  const bot = await testBot(makeApp([[on("poll"), fail("unseen")]]));
  bot.emulator.push({ poll: { id: "1" } });
  bot.emulator.push({ poll: { id: "2" } });
  await expect(bot.stop()).rejects.toThrow("The bot failed 2 times:\n  unseen\n  unseen");
  await bot.stop();
  await expect(bot.user("Ada").send("hi")).rejects.toThrow("stopped");
  await expect(bot.advance(1)).rejects.toThrow("stopped");
  await expect(bot.restart()).rejects.toThrow("stopped");
});

test("stop cuts off a handler that never ends, and its action says so", async () => {
  const slow = gate();
  const bot = await testBot(makeApp([["/slow", slow.pass]]), { graceMs: 0 });
  const waiting = expect(bot.user("Ada").send("/slow")).rejects.toThrow("Await each action before stop()");
  await slow.reached;
  await bot.stop();
  await waiting;
});

test("a server that cannot go on rejects the action", async () => {
  const { bot, ada } = await start(makeApp([echo]));
  bot.emulator.fault({ status: 401 });
  await expect(ada.send("hi")).rejects.toThrow("Unauthorized");
});

test("a press of a missing button prints the chat", async () => {
  const { ada } = await start(makeApp([echo]));
  await ada.send("hi");
  await expect(ada.press("Yes")).rejects.toThrow('There is no button "Yes". Ada sees:\n  Ada: hi\n  Test Bot: hi');
});

test("bad arguments are refused by name", async () => {
  await expect(testBot(undefined)).rejects.toThrow("testBot takes an app");
  await expect(testBot(makeApp([echo]), { storage: {} })).rejects.toThrow("not a storage");
  await expect(testBot(makeApp([echo]), { concurrency: 0 })).rejects.toThrow("concurrency must be");
  await expect(testBot(makeApp([echo]), { onError: "log" })).rejects.toThrow("onError must be a function");
});
