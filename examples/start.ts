// The bot that `npm start` runs. The count is kept in bot.edn, in the current folder.
import { help, makeApp, on, reply } from "tg-ring";
import { runExample } from "./run.js";

export const app = makeApp(
  [
    ["/start", ({ update }) => reply(update, "Hello! Try /count or /help, or write anything and I will repeat it.")],
    ["/help", { doc: "List the commands", handler: help }],
    [
      "/count",
      {
        doc: "Add one to the count",
        handler: ({ update, store }) => ({
          ...reply(update, `${store.count + 1}`),
          setStore: { ...store, count: store.count + 1 },
        }),
      },
    ],
    [on("text"), ({ update }) => reply(update, update.message.text)],
  ],
  { store: { path: "bot.edn", initial: { count: 0 } } },
);

await runExample(import.meta.url, app);
