import { makeApp, on, reply, type TaskContext, type Update } from "tg-ring";
import { streamTask } from "tg-ring/stream";
import { ask, type Turn } from "./model.js";

const answer = streamTask("answer", {
  run: (content: string, { session, signal }: TaskContext<Turn[]>) =>
    ask([...session, { role: "user", content }], signal),
});

const remember = (question: string, text: string) => (history: Turn[]) =>
  history.concat({ role: "user", content: question }, { role: "assistant", content: text }).slice(-20);

function apologize(update: Update, cause: string) {
  console.error(cause);
  return reply(update, "I could not answer that. Please try again.");
}

export const app = makeApp(
  [
    ["/start", ({ update }) => ({ ...reply(update, "Ask me anything. /stop cuts an answer short."), setSession: [] })],
    ["/stop", () => answer.cancel()],
    [on("text"), ({ update }) => answer.start(update.message.text, { queue: "chat" })],
    [answer.done, ({ match }) => (match.result.text ? { setSession: remember(match.data, match.result.text) } : {})],
    [answer.failed, ({ update, match }) => apologize(update, match.error.message)],
  ],
  { tasks: [answer], session: { initial: [] as Turn[] } },
);
