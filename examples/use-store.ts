// State is read from the request and changed by the response: `store` for the whole bot, `session` for each chat.
import { makeApp, reply } from "tg-ring";
import { runExample } from "./run.js";

export const app = makeApp(
  [
    [
      "/count",
      ({ update, store, session }) => ({
        ...reply(update, `${session.count + 1} here, ${store.count + 1} in all`),
        setStore: { count: store.count + 1 },
        setSession: { count: session.count + 1 },
      }),
    ],
  ],
  // With `path: "bot.edn"` the store would outlive the process.
  { store: { initial: { count: 0 } }, session: { initial: { count: 0 } } },
);

await runExample(import.meta.url, app);
