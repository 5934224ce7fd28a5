import { makeApp, on, type TaskContext } from "tg-ring";
import { streamTask } from "tg-ring/stream";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

declare const model: { stream(turns: string[], signal: AbortSignal): AsyncIterable<string> };

const answer = streamTask("answer", {
  schema: z.string(),
  run: (prompt, { session, signal }: TaskContext<{ history: string[] }>) =>
    model.stream([...session.history, prompt], signal),
});

const counted = streamTask("counted", {
  schema: z.object({ n: z.string().transform(Number) }),
  async *run({ n }) {
    yield n.toFixed();
    return { tokens: n };
  },
  keyboard: ({ value }, { n }) => ({ inline_keyboard: [[{ text: `${value?.tokens}`, callback_data: n.toFixed() }]] }),
});

makeApp(
  [
    ["/stop", () => answer.cancel()],
    ["/count", () => counted.start({ n: "1" })],
    [on("text"), ({ update }) => answer.start(update.message.text, { queue: "chat" })],
    [
      answer.done,
      ({ match }) => ({ setSession: (old) => ({ history: [...old.history, match.data, match.result.text] }) }),
    ],
    [answer.done, ({ match }) => void (true satisfies Same<typeof match.result.value, unknown>)],
    [
      counted.done,
      ({ match }) => void (true satisfies Same<typeof match.result.value, { tokens: number } | undefined>),
    ],
  ],
  { tasks: [answer, counted], session: { initial: { history: [] as string[] } } },
);

// @ts-expect-error The data is a string.
answer.start(1);
// @ts-expect-error A whole text is no stream.
streamTask("whole", { run: async () => "text" });
// @ts-expect-error No such format.
streamTask("html", { run: (_data, { signal }) => model.stream([], signal), format: "html" });
