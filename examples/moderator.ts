// Keeps a group tidy: greets newcomers, deletes members' links, and lets admins ban by replying with /ban.
// Make the bot an administrator who may delete messages and ban users.
import {
  action,
  and,
  answerCallback,
  chatType,
  combine,
  command,
  deleteMessage,
  editText,
  fmt,
  fromAnonymousAdmin,
  hasEntity,
  inlineKeyboard,
  isPlaceholder,
  joinText,
  makeApp,
  memberStatus,
  mention,
  not,
  on,
  or,
  reply,
} from "tg-ring";
import { z } from "zod";
import { runExample } from "./run.js";

const inGroup = chatType(["group", "supergroup"]);
// Every route shares this predicate, and so its cache.
const byAdmin = or(fromAnonymousAdmin(), memberStatus("admin"));
// Edits count, or a link could be added to a message that has passed.
const hasLink = hasEntity(["url", "text_link"], { on: ["message", "edited_message"] });
const fromOwnChannel = on(["is_automatic_forward", "edited_message:is_automatic_forward"]);
const unban = action("unban", z.object({ user_id: z.number() }));

export const app = makeApp([
  [and(inGroup, hasLink, not(fromOwnChannel), not(byAdmin)), ({ update }) => deleteMessage(update)],
  [
    and(inGroup, command("ban"), byAdmin),
    ({ update }) => {
      const { chat, reply_to_message: replied } = update.message;
      // In a topic, a message that replies to nothing is shown as a reply to the topic's creation.
      const user = replied?.forum_topic_created ? undefined : replied?.from;
      if (!user || isPlaceholder(user.id)) return reply(update, "Send /ban as a reply to a person's message.");
      const reply_markup = inlineKeyboard([unban.button("Undo", { user_id: user.id })]);
      // If Telegram refuses the ban, the announcement is skipped.
      return combine(
        { op: "banChatMember", request: { chat_id: chat.id, user_id: user.id } },
        reply(update, `${user.first_name} is banned.`, { reply_markup }),
      );
    },
  ],
  [and(inGroup, command("ban")), ({ update }) => reply(update, "Only this group's admins can ban.")],
  [
    and(unban.pressed, byAdmin),
    ({ update, match }) => {
      // A button's data can be forged, so the chat is not taken from it.
      const chat_id = update.callback_query.message?.chat.id;
      if (chat_id === undefined) return;
      return combine(
        { op: "unbanChatMember", request: { chat_id, user_id: match.user_id, only_if_banned: true } },
        editText(update, "The ban is lifted."),
      );
    },
  ],
  [unban.pressed, ({ update }) => answerCallback(update, "Only this group's admins can undo a ban.")],
  [
    on("new_chat_members"),
    ({ update }) => {
      const people = update.message.new_chat_members.filter((user) => !user.is_bot);
      const names = people.map((user) => mention(user.first_name, user));
      return people.length > 0
        ? reply(update, fmt`Welcome, ${joinText(names, ", ")}! No links here, please.`)
        : undefined;
    },
  ],
  [and(chatType("private"), on("message")), ({ update }) => reply(update, "Add me to a group, as an administrator.")],
]);

await runExample(import.meta.url, app);
