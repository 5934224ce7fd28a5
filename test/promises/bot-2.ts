// The first bot, and one of everything that format 2 adds. It wrote that format's fixtures, so it must keep working as it stands.
import { setTimeout as sleep } from "node:timers/promises";
import { combine, event, makeApp, reply, replyDocument, TaskError, task, upload } from "tg-ring";
import { middleware, routes, VALUES } from "./bot-1.js";
import { WRITTEN_AT } from "./stage.js";

/** Dated, since the EDN file knows a handled update by all that it holds. */
export const COUNT = { text: "count", date: WRITTEN_AT / 1000 };

const held = (update) => replyDocument(update, upload({ data: Buffer.from("held bytes"), name: "b.txt" }));

/** While `isDown`, what the bot depends on fails or hangs. `laterSteps` are those of a later version of the bot. */
export function makeBot(store, { isDown = false, laterSteps = [] } = {}) {
  const ask = task("ask", {
    async run(_question, { save, saved, attempt }) {
      if (!isDown) return { saved, attempt };
      await save(VALUES);
      throw new TaskError("busy", { retryAfterMs: 30_000 });
    },
  });
  const stall = task("stall", {
    async run(_data, { save }) {
      await save("half");
      await new Promise(() => {});
    },
    cleanUp: (saved, { client, update }) => client.invoke(reply(update, `cleaned up ${saved}`)),
  });
  const slow = task("slow", { run: (data) => (isDown ? sleep(1_000, { data, isDown }) : { data, isDown }) });
  const doomed = task("doomed", {
    run(data) {
      if (isDown) throw new TaskError("no such feed", { final: true });
      return data;
    },
  });
  const keep = ({ update, match }) => ({ ...reply(update, `${update.event.name} done`), setSession: match.result });
  const migrate = [() => ({ migrated: "twice" }), ...laterSteps];

  return makeApp(
    [
      ...routes,
      ["/ask", ({ match }) => ask.start(match.args, { queue: "chat" })],
      [
        ask.done,
        ({ update, match }) => ({
          ...reply(update, match.data),
          setSession: (old) => ({ ...old, [match.data]: match.result }),
        }),
      ],
      ["/stall", () => stall.start(undefined, { key: "mine" })],
      ["/stop", () => stall.cancel("mine")],
      [stall.cancelled, ({ update }) => reply(update, "cancelled")],
      ["/slow", () => slow.start(VALUES)],
      ["/hold", ({ update }) => held(update)],
      ["/later", ({ update }) => combine(held(update), reply(update, "ordered"), slow.start(VALUES))],
      [slow.done, keep],
      ["/doomed", () => doomed.start(VALUES)],
      [doomed.done, keep],
      [
        "/throw",
        ({ update }) => {
          if (isDown) throw new Error("a bug");
          return reply(update, "mended");
        },
      ],
      [
        "/repeat",
        () => ({
          schedule: [
            { name: "tick", key: "hourly", data: "hourly", everyMs: 3_600_000 },
            { name: "tick", key: "daily", data: "daily", cron: "30 14 * * *", timeZone: "Europe/Berlin" },
          ],
        }),
      ],
      [event("tick"), ({ update }) => reply(update, update.event.data)],
      [
        /^count$/,
        ({ update, store }) => ({
          ops: [reply(update, "before"), held(update), reply(update, "after")],
          setStore: { ...store, count: (store.count ?? 0) + 1 },
        }),
      ],
    ],
    {
      store: { ...store, migrate },
      session: { migrate },
      middleware,
      tasks: [ask, stall, slow, doomed],
      schedule: [{ name: "tick", data: "for the app", chat_id: 28, everyMs: 3_600_000 }],
    },
  );
}
