// A little of everything. `npm run play` opens it in the playground, and reloads it when you save.
import { fileURLToPath } from "node:url";
import {
  action,
  and,
  bold,
  chatType,
  code,
  command,
  commandMenus,
  defineRoutes,
  editText,
  event,
  fmt,
  hears,
  help,
  inlineKeyboard,
  italic,
  link,
  makeApp,
  mention,
  type Op,
  on,
  reply,
  replyDocument,
  replyKeyboard,
  replyPhoto,
  replyTo,
  spoiler,
  upload,
} from "tg-ring";
import { acceptCheckout, replyInvoice, wrapPayments } from "tg-ring/payments";
import { z } from "zod";
import { runExample } from "./run.js";

const initial = { count: 0, notes: [] as string[] };

const ring = upload({ path: fileURLToPath(new URL("assets/ring.png", import.meta.url)) });
const coffee = { title: "Coffee", description: "Keeps the bot awake.", payload: "coffee", stars: 5 };
const shortcuts = replyKeyboard(["/count", "/photo", "/notes", "/remind", "/tip", "/help"], { columns: 3 });

const step = action("step", z.object({ by: z.literal([-1, 1]) }));
const counter = { reply_markup: inlineKeyboard([[step.button("-1", { by: -1 }), step.button("+1", { by: 1 })]]) };
const countText = (count: number) => fmt`Count: ${bold(count)}`;

const welcome = (name: string) => fmt`Hello, ${bold(name)}! I am made of ${italic("pure handlers")}, as in \
${link("Ring", "https://github.com/ring-clojure/ring")}: each returns ${code("{ op, request }")} as data.

Press a button, or write me a note. ${spoiler("I work in groups too.")}`;

const menus = (): Op[] => commandMenus(routes);

const inGroup = chatType(["group", "supergroup"]);

const routes = defineRoutes<{ session: typeof initial }>()([
  [
    and(inGroup, command(["start", "notes"])),
    ({ update }) => ({
      ...reply(update, "Try /wave, or share a /count. I keep notes in our private chat only."),
      ops: menus(),
    }),
  ],
  [
    "/start",
    ({ update }) => ({
      ...reply(update, welcome(update.message.from.first_name), { reply_markup: shortcuts }),
      ops: menus(),
    }),
  ],
  ["/help", { doc: "List the commands", handler: help }],

  [
    "/count",
    {
      doc: "A counter with buttons",
      handler: ({ update, session }) => reply(update, countText(session.count), counter),
    },
  ],
  [
    step.pressed,
    ({ update, match, session }) => {
      const count = session.count + match.by;
      return { ...editText(update, countText(count), counter), setSession: { ...session, count } };
    },
  ],

  [
    "/photo",
    { doc: "A photo", handler: ({ update }) => replyPhoto(update, ring, { caption: fmt`A ${bold("ring")}` }) },
  ],
  [
    "/notes",
    {
      doc: "Your notes, as a file",
      handler: ({ update, session }) =>
        replyDocument(update, upload({ name: "notes.txt", data: session.notes.join("\n") || "No notes yet." })),
    },
  ],

  [
    "/remind",
    {
      doc: "A reminder in a minute",
      handler: ({ update, match }) => ({
        ...reply(update, "I will remind you in a minute."),
        schedule: [{ name: "remind", data: match.args || "stretch", afterMs: 60_000 }],
      }),
    },
  ],
  [event("remind", z.string()), ({ update }) => reply(update, `Reminder: ${update.event.data}`)],

  ["/tip", { doc: "Buy me a coffee, in Stars", handler: ({ update }) => replyInvoice(update, coffee) }],
  [on("pre_checkout_query"), ({ update }) => acceptCheckout(update)],
  [on("successful_payment"), ({ update }) => reply(update, "Thank you for the coffee!")],

  [
    and(inGroup, command("wave")),
    {
      doc: "Wave to the group",
      scope: "all_group_chats",
      handler: ({ update }) =>
        replyTo(update, fmt`${mention(update.message.from.first_name, update.message.from)} waves to everyone.`),
    },
  ],
  [on("new_chat_members"), ({ update }) => reply(update, "Welcome! Try /wave, or share a /count.")],

  [
    and(chatType("private"), hears(/^\/\w/)),
    ({ update }) => reply(update, "That is no command here. /help lists them."),
  ],
  [
    and(chatType("private"), on("text")),
    ({ update, session }) => ({
      ...replyTo(update, "Noted. /notes sends them back."),
      setSession: { ...session, notes: [...session.notes, update.message.text].slice(-100) },
    }),
  ],
]);

export const app = makeApp(routes, { session: { initial }, middleware: [wrapPayments] });

await runExample(import.meta.url, app);
