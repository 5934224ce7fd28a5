// What an author is told about mistakes that compile.
import { execFileSync } from "node:child_process";
import { event, makeApp, reply, replyTo, wrapAdmin } from "tg-ring";
import { testBot } from "tg-ring/testing";
import { expect, test } from "vitest";
import { startLogged } from "./logged.js";

test("a camelCase twin of a parameter is warned of once, and other keys are not", async () => {
  const send = { op: "sendMessage", request: { text: "<b>a</b>", parseMode: "HTML", myOwnKey: 1 } };
  const { ada, warnings } = await startLogged(makeApp([["/a", send]]));
  for (const text of ["/a", "/a"]) await ada.send(text);
  expect(warnings).toEqual(['sendMessage was given "parseMode", which Telegram ignores. Write "parse_mode".']);
});

test("a twin is found inside an inline result too", async () => {
  const input_message_content = { message_text: "<b>a</b>", parseMode: "HTML" };
  const results = [{ type: "article", id: "1", title: "a", input_message_content }];
  const answer = ({ update }) => ({
    op: "answerInlineQuery",
    request: { inline_query_id: update.inline_query.id, results },
  });
  const { ada, warnings } = await startLogged(makeApp([[() => true, answer]]));
  await ada.inline("a");
  expect(warnings).toEqual([expect.stringContaining('answerInlineQuery was given "parseMode"')]);
});

test("bots that share a logger each give their own warnings", async () => {
  const warnings = [];
  const logger = { ...console, info() {}, warn: (_, message) => warnings.push(message) };
  const app = makeApp([]);
  const bots = [await testBot(app, { logger }), await testBot(app, { logger })];
  for (const bot of [...bots, ...bots]) await bot.emit({ name: "lost" });
  for (const bot of bots) await bot.stop();
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining('"lost"')));
});

test.each(["adminOnly", "requireUser"])("%s in what a handler returns is said to guard nothing", async (key) => {
  const handler = async ({ update }) => ({ ...reply(update, "done"), [key]: true });
  const middleware = [[wrapAdmin, { admins: [1] }]];
  const { ada, warnings } = await startLogged(makeApp([["/a", handler]], { middleware }));
  for (const text of ["/a", "/a"]) await ada.send(text);
  expect(warnings).toEqual([expect.stringContaining(`route 1 ("/a") returned "${key}"`)]);
});

test("wrapAdmin that is called where it should be listed says how to list it", () => {
  expect(() => wrapAdmin({ admins: [1] })).toThrow("Write [wrapAdmin, { admins: [123456] }]");
});

test.each([undefined, ({ update }) => update.message && reply(update, "?"), ({ update }) => reply(update, "?")])(
  "a timer that no route takes is named once",
  async (notFound) => {
    const schedule = ["remnid", "remnid", "remind"].map((name) => ({ name, afterMs: 10 }));
    const { bot, ada, warnings } = await startLogged(
      makeApp(
        [
          ["/a", { schedule }],
          [event("remind"), () => {}],
        ],
        { notFound },
      ),
    );
    await ada.send("/a");
    await bot.advance(10);
    expect(warnings).toEqual([expect.stringContaining('No route takes the timer or event "remnid"')]);
  },
);

test.each([
  ({ session }) => void session.items.push(1),
  ({ store }) => void store.items.pop(),
  ({ store }) => void store.n++,
  ({ session }) => void delete session.n,
  () => ({ setSession: (old) => void old.items.push(1) }),
  () => ({ setStore: (old) => void old.items.push(1) }),
])("changing state in place names the remedy: %s", async (handler) => {
  const state = { initial: { items: [0], n: 0 } };
  const { ada } = await startLogged(makeApp([["/a", handler]], { store: state, session: state }));
  await expect(ada.send("/a")).rejects.toThrow(/read-only: return a changed copy as setSession or setStore\.$/m);
});

test("a JSON log line has its level and time, and no more of tslog's own", () => {
  const program =
    'import("./src/logger.ts").then(({ lazyLogger }) => { lazyLogger().warn({ a: 1 }, "Hi"); process.exit(); })';
  const line = execFileSync(process.execPath, ["--import", "tsx", "-e", program], { encoding: "utf8" });
  expect(JSON.parse(line)).toEqual({ message: "Hi", level: "WARN", levelId: 4, time: expect.any(String), a: 1 });
});

test.each([
  ["a channel post's copy", { is_automatic_forward: true }, true],
  ["a comment", { message_thread_id: 900 }, true],
  ["a plain message", {}, false],
])(
  "the second part of a long replyTo on %s is a reply only where that keeps it in a thread",
  async (_, fields, isReply) => {
    const { bot, ada } = await startLogged(makeApp([[/^long/, ({ update }) => replyTo(update, "x".repeat(5000))]]));
    const club = bot.group("Club", { members: [ada], supergroup: true });
    await ada.in(club).send("a post");
    await bot.push({ message: { ...club.messages.at(-1), text: "long", ...fields } });
    const replies = bot.calls
      .filter(({ method }) => method === "sendMessage")
      .map(({ params }) => params.reply_parameters?.message_id);
    expect(replies).toEqual([expect.any(Number), isReply ? replies[0] : undefined]);
  },
);
