import { makeClient } from "tg-ring";
import { expect, test } from "vitest";
import { setStage } from "./stage.js";

const CHATS = 200;
const UPDATES_A_LIFE = 300;

/** Each chat's replies, split by the process that sent them. Each announces itself with getMyCommands. */
function repliesByLife(calls) {
  const chats = new Map();
  let life = 0;
  for (const { method, params } of calls) {
    if (method === "getMyCommands") life++;
    if (method !== "sendMessage") continue;
    const lives = chats.get(params.chat_id) ?? chats.set(params.chat_id, new Map()).get(params.chat_id);
    lives.set(life, [...(lives.get(life) ?? []), params.text]);
  }
  return chats;
}

/** Joins a chat's lives, forgiving the one repeat that is allowed: a life's first reply may be the last one sent. */
function withoutRepeatsInFlight(lives = new Map()) {
  const all = [];
  for (const texts of lives.values()) all.push(...texts.slice(texts[0] === all.at(-1) ? 1 : 0));
  return all;
}

test.each([
  { intake: "poll", kills: 10, settings: {} },
  { intake: "webhook", kills: 2, settings: { secretToken: "secret" } },
])(
  "a counter on $intake, killed $kills times, leaves no update unanswered and no count wrong",
  { timeout: 180_000 },
  async ({ kills, settings }) => {
    const { tg, client, say, runUntilCall, finishHere, errors } = await setStage();
    const total = kills * UPDATES_A_LIFE;
    const answered = new Set();

    for (let life = 0; life < kills; life++) {
      const first = life * UPDATES_A_LIFE;
      for (let n = first; n < first + UPDATES_A_LIFE; n++) say(1 + (n % CHATS), `${1 + Math.floor(n / CHATS)}`);
      // Early kills land while updates are still coming in, and late ones with most of them answered.
      const killAt = first + 1 + ((life * 127) % UPDATES_A_LIFE);
      await runUntilCall(
        "sendMessage",
        ({ chat_id, text }) => answered.add(`${chat_id} ${text}`).size >= killAt,
        settings,
      );
    }
    // A new connection queues behind those that the last process left.
    await makeClient({ token: tg.token, baseUrl: tg.url }).invoke({ op: "getMyCommands" });
    await client.invoke({ op: "deleteWebhook" });
    const server = await finishHere();

    const replies = repliesByLife(tg.calls);
    const expected = Array.from({ length: total / CHATS }, (_, n) => `${n + 1}:${n + 1}`);
    for (let chat = 1; chat <= CHATS; chat++) {
      expect(withoutRepeatsInFlight(replies.get(chat)), `chat ${chat}`).toEqual(expected);
      expect(await server.readSession(chat)).toEqual({ n: total / CHATS });
    }
    expect([await server.readStore(), await server.parked(), errors]).toEqual([{ total }, [], []]);
  },
);
