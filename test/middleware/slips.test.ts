// What an author is told about mistakes that compile.
import { execFileSync } from "node:child_process";
import { event, makeApp, reply, replyTo } from "tg-ring";
import { expect, test } from "vitest";
import { startLogged } from "./logged.js";

test("a camelCase twin of a parameter is warned of once, and other keys are not", async () => {
  const send = { op: "sendMessage", request: { text: "<b>a</b>", parseMode: "HTML", myOwnKey: 1 } };
  const { ada, warnings } = await startLogged(makeApp([["/a", send]]));
  for (const text of ["/a", "/a"]) await ada.send(text);
  expect(warnings).toEqual(['sendMessage was given "parseMode", which Telegram ignores. Write "parse_mode".']);
});

test.each([undefined, ({ update }) => update.message && reply(update, "?")])(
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
