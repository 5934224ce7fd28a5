// An assistant with history, /stop, a daily quota and more answers for Stars. See model.ts for its settings.
import { makeApp, on, reply, type TaskContext, type Tx, type Update, userOf } from "tg-ring";
import { acceptCheckout, refuseCheckout, replyInvoice, wrapPayments } from "tg-ring/payments";
import { sqliteStorage } from "tg-ring/sqlite";
import { streamTask } from "tg-ring/stream";
import { ask, type Turn } from "./model.js";
import { runExample } from "./run.js";

const FREE_A_DAY = 5;
const PACK_SIZE = 50;
const DAY_MS = 86_400_000;
const TURNS_KEPT = 20;
const pack = { title: `${PACK_SIZE} answers`, description: "They never expire.", payload: "answers", stars: 25 };

/** `paidFrom` is the state key that was charged, so that a refund after midnight goes back to the right day. */
type Question = { content: string; paidFrom: string };

const answer = streamTask("answer", {
  preview: "draft",
  run: ({ content }: Question, { session, signal }: TaskContext<Turn[]>) =>
    ask([...session, { role: "user", content }], signal),
});

// History belongs to the chat, and answers to the user, wherever they ask. A day ends at midnight UTC.
const freeKey = (update: Update, tx: Tx) => `free:${userOf(update)?.id}:${Math.floor(tx.now / DAY_MS)}`;
const boughtKey = (update: Update) => `bought:${userOf(update)?.id}`;
const isFree = (key: string) => key.startsWith("free:");
const leftIn = async (key: string, tx: Tx) => (await tx.read<number>(key)) ?? (isFree(key) ? FREE_A_DAY : 0);

async function credit(key: string, count: number, tx: Tx): Promise<void> {
  tx.write(key, (await leftIn(key, tx)) + count, isFree(key) ? { ttlMs: 2 * DAY_MS } : {});
}

export const app = makeApp(
  [
    [
      "/start",
      ({ update }) => ({
        ...reply(update, `Ask me ${FREE_A_DAY} things a day. /stop cuts an answer short, and /buy gets you more.`),
        setSession: [],
      }),
    ],
    ["/stop", () => answer.cancel()],
    ["/buy", ({ update }) => replyInvoice(update, pack)],
    [
      on("text"),
      async ({ update, tx }) => {
        for (const paidFrom of [freeKey(update, tx), boughtKey(update)]) {
          if ((await leftIn(paidFrom, tx)) < 1) continue;
          // The charge and the task are committed together, or not at all.
          await credit(paidFrom, -1, tx);
          return answer.start({ content: update.message.text, paidFrom }, { queue: "chat" });
        }
        return reply(update, "That is all for today. Come back tomorrow, or /buy more answers.");
      },
    ],
    [
      answer.done,
      async ({ update, match: { data, result }, session, tx }) => {
        if (result.messageIds.length === 0) {
          await credit(data.paidFrom, 1, tx);
          return result.stopped ? undefined : reply(update, "I have no answer to that. It was not counted.");
        }
        const history = session.concat(
          { role: "user", content: data.content },
          { role: "assistant", content: result.text },
        );
        return { setSession: history.slice(-TURNS_KEPT) };
      },
    ],
    [
      answer.failed,
      async ({ update, match, tx }) => {
        console.error(match.error.message);
        await credit(match.data.paidFrom, 1, tx);
        return reply(update, "I could not answer that. It was not counted.");
      },
    ],
    [answer.cancelled, ({ match, tx }) => credit(match.data.paidFrom, 1, tx)],
    [
      on("pre_checkout_query"),
      ({ update }) => {
        const { invoice_payload, total_amount, currency } = update.pre_checkout_query;
        const isCurrent = invoice_payload === pack.payload && total_amount === pack.stars && currency === "XTR";
        return isCurrent ? acceptCheckout(update) : refuseCheckout(update, "That offer has ended. Send /buy again.");
      },
    ],
    [
      on("successful_payment"),
      async ({ update, tx }) => {
        await credit(boughtKey(update), PACK_SIZE, tx);
        return reply(update, `Thank you. You have ${PACK_SIZE} more answers.`);
      },
    ],
  ],
  { tasks: [answer], session: { initial: [] as Turn[] }, middleware: [wrapPayments] },
);

// Answers that were paid for have to outlive the process.
await runExample(import.meta.url, app, process.env.BOT_TOKEN ? { storage: sqliteStorage("assistant.db") } : {});
