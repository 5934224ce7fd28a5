// A Bot API that does as little as it can, so that the bot is what is measured. It checks every reply.
import { serveJson } from "./http.js";

const ME = { id: 1, is_bot: true, first_name: "Bench", username: "bench_bot" };

/** Message number n of a chat says "n", and the right reply is "n:n": the text, then the chat's count. */
export async function startStandIn({ latencyMs = 0 } = {}) {
  const queue = [];
  const sentToChat = new Map();
  /** When each unanswered message was made, by "chat:number". */
  const unanswered = new Map();
  const tally = { answered: 0, wrong: 0, repeated: 0, latenciesMs: [], polls: 0 };
  let firstId = 1_000;
  let nextId = firstId;
  let wakePoll = () => {};
  let pollTimer: NodeJS.Timeout | undefined;
  let onReply = () => {};

  function makeUpdate(chatId) {
    const number = (sentToChat.get(chatId) ?? 0) + 1;
    sentToChat.set(chatId, number);
    unanswered.set(`${chatId}:${number}`, performance.now());
    const user = { id: chatId, first_name: "User" };
    const message = {
      message_id: number,
      date: Math.floor(Date.now() / 1000),
      chat: { ...user, type: "private" },
      from: { ...user, is_bot: false, language_code: "en" },
      text: `${number}`,
    };
    return JSON.stringify({ update_id: nextId++, message });
  }

  function sendMessage({ chat_id, text }) {
    const [number, count] = text.split(":");
    const madeAt = unanswered.get(`${chat_id}:${number}`);
    if (madeAt === undefined) tally.repeated++;
    else {
      unanswered.delete(`${chat_id}:${number}`);
      tally.answered++;
      tally.latenciesMs.push(performance.now() - madeAt);
    }
    if (number !== count) tally.wrong++;
    onReply();
    return JSON.stringify({ message_id: 1, date: 1, chat: { id: chat_id, type: "private" }, from: ME, text });
  }

  function getUpdates({ offset = 0, limit = 100, timeout = 0 }, answer) {
    tally.polls++;
    if (offset > firstId) firstId += queue.splice(0, offset - firstId).length;
    clearTimeout(pollTimer);
    wakePoll = () => {
      wakePoll = () => {};
      answer(`[${queue.slice(0, Math.min(limit, 100))}]`);
    };
    if (queue.length > 0 || timeout === 0) wakePoll();
    else pollTimer = setTimeout(() => wakePoll(), timeout * 1000).unref();
  }

  const { url, stop } = await serveJson((path, body, respond) => {
    const method = path.slice(path.lastIndexOf("/") + 1);
    const params = body ? JSON.parse(body) : {};
    const answer = (result) => {
      const end = () => respond(`{"ok":true,"result":${result}}`);
      latencyMs > 0 ? setTimeout(end, latencyMs) : end();
    };
    if (method === "getUpdates") getUpdates(params, answer);
    else if (method === "sendMessage") answer(sendMessage(params));
    else answer(method === "getMe" ? JSON.stringify(ME) : "true");
  });

  return {
    url,
    stop,
    tally,
    makeUpdate,
    unanswered: () => unanswered.size,

    /** Queues messages, one for each chat in turn. */
    queue(count, chats) {
      for (let index = 0; index < count; index++) queue.push(makeUpdate(1 + (nextId % chats)));
      wakePoll();
    },

    /** Resolves when that many messages are answered, or no reply has come for `quietMs`. */
    answered(count, quietMs = 5_000) {
      return new Promise((resolve) => {
        const timer = setTimeout(resolve, quietMs);
        onReply = () => (tally.answered < count ? timer.refresh() : resolve(clearTimeout(timer)));
        onReply();
      });
    },
  };
}
