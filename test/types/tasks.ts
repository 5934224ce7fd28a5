// Tasks and timers that repeat, as an author writes them. Checked by tsc, never run.
import { and, chatType, combine, makeApp, or, reply, resultOf, type TaskContext, task } from "tg-ring";
import { expectTypeOf } from "vitest";
import { z } from "zod";

declare function forecast(city: string, signal: AbortSignal): Promise<{ celsius: number }>;

const weather = task("weather", {
  schema: z.object({ city: z.string() }),
  run: async ({ city }, { signal }) => (await forecast(city, signal)).celsius,
});

export const app = makeApp(
  [
    ["/weather", ({ match }) => weather.start({ city: match.args })],
    [weather.done, ({ update, match }) => reply(update, `${match.data.city}: ${match.result} °C`)],
    [weather.failed, ({ update }) => reply(update, "The forecast is down.")],
  ],
  { tasks: [weather] },
);

const tidy = task("tidy", { run: async () => {} });
const ping = task("ping", { run: (_, { attempt }) => attempt });
const annotated = task("annotated", { run: (id: number) => `${id}` });
const length = task("length", { schema: z.string().transform((text) => text.length), run: (count) => count * 2 });
const stateful = task("stateful", {
  schema: z.string(),
  run: (word, { session, saved }: TaskContext<{ words: string[] }, unknown, number>) =>
    session.words[saved ?? 0] ?? word,
  cleanUp: (saved) => expectTypeOf(saved).toEqualTypeOf<number | undefined>(),
  cancelOn: (update, { data }) => update.message?.text === data.toLowerCase(),
});

makeApp(
  [
    ["/tidy", tidy.start()],
    ["/ping", () => ping.start(undefined, { queue: "chat", key: "a" })],
    ["/both", ({ update }) => combine(reply(update, "a"), length.start("four"), annotated.start(1), tidy.cancel())],
    ["/spread", ({ update, session }) => ({ ...reply(update, "a"), ...stateful.start("a"), setSession: session })],
    ["/either", ({ update, match }) => (match.args ? stateful.cancel(match.args) : reply(update, "Which?"))],
    ["/nested", [[chatType("private"), { handler: async () => tidy.start(), adminOnly: true }]]],
    [length.done, ({ match }) => void expectTypeOf(match).toEqualTypeOf<{ data: number; result: number }>()],
    [annotated.done, ({ match }) => void expectTypeOf(match).toEqualTypeOf<{ data: number; result: string }>()],
    [tidy.done, ({ update }) => reply(update, update.event.name)],
    [and(chatType("private"), weather.failed), ({ match }) => void expectTypeOf(match.error.message).toBeString()],
    [or(weather.failed, weather.cancelled), ({ match }) => void expectTypeOf(match.data.city).toBeString()],
    [
      resultOf("createForumTopic", "made"),
      ({ match }) => void expectTypeOf(match.result.message_thread_id).toBeNumber(),
    ],
    ["/feed", { schedule: [{ name: "feed", everyMs: 300_000, user_id: 7 }] }],
    ["/topic", () => ({ op: "getMe", onResult: { name: "made", next: true } })],
  ],
  {
    tasks: [weather, tidy, ping, annotated, length, stateful],
    session: { initial: { words: ["a"] } },
    schedule: [{ name: "digest", cron: "0 9 * * *", timeZone: "Europe/Berlin" }],
  },
);

// @ts-expect-error: it needs its data
weather.start();
// @ts-expect-error: a city is a string
weather.start({ city: 1 });
// @ts-expect-error: start takes the schema's input
length.start(4);
// @ts-expect-error: only done has a result
makeApp([[weather.failed, ({ update, match }) => reply(update, `${match.result}`)]]);
// @ts-expect-error: a timer repeats in one way
makeApp([], { schedule: [{ name: "a", everyMs: 1, cron: "* * * * *" }] });
