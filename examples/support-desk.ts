// A support desk. Each user's private chat is relayed to a topic of their own in the staff's forum, and back.
// DESK_ID is the forum's chat id. The bot must be an admin there, with the right to manage topics.
import { event, makeApp, on, reply, resultOf } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { z } from "zod";
import { runExample } from "./run.js";

/** A user's message on its way to the staff. */
const Letter = z.object({ user: z.number(), name: z.string(), message_id: z.number() });
type Letter = z.infer<typeof Letter>;

/** What can be copied. Notices, as of a topic that was closed, cannot. */
const CONTENTS = "text photo video animation audio voice video_note document sticker location contact".split(" ");

export function makeSupportDesk(desk: number) {
  // With `next` the topic is known before the user's next message is handled, so quick messages share one.
  const openTopic = (letter: Letter) =>
    ({
      op: "createForumTopic",
      request: { chat_id: desk, name: letter.name },
      onResult: { name: "opened", data: letter, next: true },
      onFailure: { name: "unsent", next: true },
    }) as const;

  const toStaff = (letter: Letter, topic: number, onFailure: "refused" | "unsent") =>
    ({
      op: "copyMessage",
      request: { chat_id: desk, message_thread_id: topic, from_chat_id: letter.user, message_id: letter.message_id },
      onFailure: { name: onFailure, data: letter, next: true },
    }) as const;

  const SORRY = "Sorry, that did not reach us. Please try again later.";

  return makeApp(
    [
      ["/start", ({ update }) => reply(update, "How can we help?")],
      [
        on("message"),
        async ({ update: { message }, session, tx }) => {
          const { chat, message_id, message_thread_id } = message;
          if (!CONTENTS.some((key) => key in message)) return;
          if (chat.type === "private") {
            const letter = { user: chat.id, name: `${chat.first_name} (${chat.id})`, message_id };
            return session.topic ? toStaff(letter, session.topic, "refused") : openTopic(letter);
          }
          const user =
            chat.id === desk && message.is_topic_message && (await tx.read<number>(`topic:${message_thread_id}`));
          if (!user) return;
          return {
            op: "copyMessage",
            request: { chat_id: user, from_chat_id: desk, message_id },
            onFailure: { name: "unanswered" },
          };
        },
      ],
      [
        resultOf("createForumTopic", "opened"),
        ({ match, tx }) => {
          const [letter, topic] = [Letter.parse(match.data), match.result.message_thread_id];
          tx.write(`topic:${topic}`, letter.user);
          return { ...toStaff(letter, topic, "unsent"), setSession: { topic } };
        },
      ],
      [
        event("refused", Letter),
        ({ update, session, tx }) => {
          if (!update.event.error?.description.includes("thread not found")) return reply(update, SORRY);
          // The staff have deleted the topic.
          tx.write(`topic:${session.topic}`, undefined);
          return { ...openTopic(update.event.data), setSession: { topic: 0 } };
        },
      ],
      [event("unsent"), ({ update }) => reply(update, SORRY)],
      [event("unanswered"), ({ update }) => reply(update, `Not delivered. ${update.event.error?.description}`)],
    ],
    { session: { initial: { topic: 0 } } },
  );
}

export const app = makeSupportDesk(Number(process.env.DESK_ID ?? 0));

await runExample(import.meta.url, app, { storage: sqliteStorage("support-desk.db") });
