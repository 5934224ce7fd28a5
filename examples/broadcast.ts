// A newsletter. "/announce text" goes to every subscriber, and its sender watches a progress bar.
import { type BroadcastProgress, event, makeApp, reply, wrapAdmin } from "tg-ring";
import { z } from "zod";
import { runExample } from "./run.js";

function progressBar({ state, sent, failed, blocked, total = 0 }: BroadcastProgress): string {
  const filled = total === 0 ? 10 : Math.floor((10 * (sent + failed)) / total);
  return `${"█".repeat(filled)}${"░".repeat(10 - filled)} ${sent} of ${total} sent, ${blocked} blocked (${state})`;
}

export const makeNewsletter = (admins: number[]) =>
  makeApp(
    [
      [
        "/start",
        ({ update }) => ({
          ...reply(update, "Subscribed."),
          setStore: (chats) => new Set(chats).add(update.message.chat.id),
        }),
      ],
      [
        "/announce",
        {
          adminOnly: true,
          handler: ({ update, match }) =>
            match.args
              ? reply(update, "Starting…", { onResult: { name: "begin", data: match.args } })
              : reply(update, "Say what, as in /announce We have moved."),
        },
      ],
      [
        // The bar's message exists now, so the broadcast can report to it.
        event("begin", z.string()),
        ({ update: { event }, store }) => {
          const { message_id } = z.object({ message_id: z.number() }).parse(event.result);
          const id = `news:${event.chat_id}:${message_id}`;
          const onProgress = { name: "progress", data: message_id };
          const onFailure = { name: "missed" };
          const call = { op: "sendMessage", request: { text: event.data }, onFailure } as const;
          return { broadcast: { id, chats: [...store], ...call, onProgress }, setSession: { id } };
        },
      ],
      [
        event("progress", z.number()),
        ({ update: { event } }) => ({
          op: "editMessageText",
          request: {
            chat_id: event.chat_id,
            message_id: event.data,
            text: progressBar(event.result as BroadcastProgress),
          },
        }),
      ],
      [
        event("missed"),
        ({ update: { event } }) =>
          event.error?.code === 403
            ? { setStore: (chats) => new Set([...chats].filter((id) => id !== event.chat_id)) }
            : undefined,
      ],
      [
        "/cancel",
        { adminOnly: true, handler: ({ session: { id } }) => (id ? { broadcast: { id, cancel: true } } : undefined) },
      ],
    ],
    { store: { initial: new Set<number>() }, session: { initial: { id: "" } }, middleware: [[wrapAdmin, { admins }]] },
  );

export const app = makeNewsletter(process.env.ADMIN_ID ? [Number(process.env.ADMIN_ID)] : []);

await runExample(import.meta.url, app);
