// A bot to be killed. Its first attempt fills two messages and never ends, and its second is short.
import { setTimeout as sleep } from "node:timers/promises";
import { makeApp, makeClient, on, poll, reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { streamTask } from "tg-ring/stream";

const answer = streamTask("answer", {
  attempts: Number(process.env.ATTEMPTS),
  async *run(_data, { attempt }) {
    if (attempt > 1) return yield "Short";
    yield "long ".repeat(900);
    for (let count = 0; count < 600; count++) yield await sleep(100, "tick ");
  },
});

const app = makeApp(
  [
    [on("text"), () => answer.start()],
    [answer.done, ({ update }) => reply(update, "done")],
    [answer.failed, ({ update }) => reply(update, "failed")],
  ],
  { tasks: [answer] },
);

await poll(makeClient({ baseUrl: process.env.URL }), app, { storage: sqliteStorage(process.env.DB) });
