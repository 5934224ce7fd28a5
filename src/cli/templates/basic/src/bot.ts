import { action, bold, event, fmt, inlineKeyboard, makeApp, on, reply } from "tg-ring";

const clear = action("clear");

export const app = makeApp(
  [
    ["/start", ({ update }) => reply(update, "Send me things to buy. /later reminds you in an hour.")],
    [
      "/later",
      ({ update }) => ({ ...reply(update, "In an hour."), schedule: [{ name: "nudge", afterMs: 3_600_000 }] }),
    ],
    [event("nudge"), ({ update, session }) => reply(update, `To buy: ${session.items.join(", ") || "nothing"}`)],
    [clear.pressed, ({ update }) => ({ ...reply(update, "Cleared."), setSession: { items: [] } })],
    [
      on("text"),
      ({ update, session }) => ({
        ...reply(update, fmt`Added ${bold(update.message.text)}`, {
          reply_markup: inlineKeyboard([[clear.button("Clear the list")]]),
        }),
        setSession: { items: [...session.items, update.message.text] },
      }),
    ],
  ],
  { session: { initial: { items: [] as string[] } } },
);
