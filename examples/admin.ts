// A notice that everyone can read and only admins can change. Admins manage each other with /admin_add,
// /admin_remove and /admin_list. Name the first ones in ADMIN_IDS, such as ADMIN_IDS=1001,1002.
import { help, makeApp, reply, userOf, wrapAdmin } from "tg-ring";
import { runExample } from "./run.js";

const admins = (process.env.ADMIN_IDS ?? "").split(",").filter(Boolean).map(Number);

export const app = makeApp(
  [
    ["/start", help],
    ["/help", help],
    ["/notice", { doc: "Read the notice", handler: ({ update, store }) => reply(update, store.notice) }],
    ["/id", { doc: "Show your user id", handler: ({ update }) => reply(update, `Your id is ${userOf(update)?.id}.`) }],
    [
      "/set_notice",
      {
        doc: "Change the notice",
        adminOnly: true,
        handler: ({ update, match }) =>
          match.args
            ? { ...reply(update, "Saved."), setStore: { notice: match.args } }
            : reply(update, "Write the notice after the command."),
      },
    ],
  ],
  { store: { initial: { notice: "No notice yet." } }, middleware: [[wrapAdmin, { admins }]] },
);

await runExample(import.meta.url, app);
