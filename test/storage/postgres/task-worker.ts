// One process of a bot with tasks. It prints what it begins, and each reply starts with the outcome.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { event, makeApp, makeClient, poll, reply, stopOnSignals, task } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";

const { name, baseUrl, token, database, everyMs } = JSON.parse(process.argv[2]);
const print = (...words) => writeSync(1, `${words.join(" ")}\n`);

// Tasks run until the test lets them end.
const released = once(process, "SIGUSR2");

const work = task("work", {
  concurrency: 10,
  async run(_data, { id, attempt, signal }) {
    print("began", name, id, attempt);
    await Promise.race([released, once(signal, "abort")]);
    if (signal.aborted) print("aborted", name, id, signal.reason.name);
    signal.throwIfAborted();
    return name;
  },
});

const app = makeApp(
  [
    ["/work", () => work.start()],
    ["/cancel", () => work.cancel()],
    [work.done, ({ update, match }) => reply(update, `done ${match.result}`)],
    [work.cancelled, ({ update }) => reply(update, "cancelled")],
    [work.failed, ({ update }) => reply(update, "failed")],
    [event("tick"), () => void print("tick", name, Date.now())],
  ],
  { tasks: [work], schedule: everyMs ? [{ name: "tick", everyMs }] : [] },
);

stopOnSignals(await poll(makeClient({ token, baseUrl }), app, { storage: postgresStorage(database) }));
process.channel.unref();
print("ready 0");
