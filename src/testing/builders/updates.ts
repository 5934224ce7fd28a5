// Updates as literals, for tests of one handler. Their `update_id` is 0, so that `push` gives each a new one.
import type { CallbackQuery, Chat, InlineQuery, Message, User } from "@grammyjs/types";
import type { BotEvent, Update } from "../../api.js";
import { compact } from "../emulator/params.js";
import { privateChat } from "../emulator/rooms.js";
import { DEFAULT_BOT } from "../emulator/settings.js";
import { withDetected } from "../emulator/text/detect.js";

export const BUILT_AT = Date.UTC(2026, 0, 1);

/** What to change of the defaults: Ada, whose id is 1001, in her private chat. */
type Origin = {
  from?: Partial<User>;
  chat?: Partial<Chat>;
};

type Fields<T> = Origin & Partial<Omit<T, keyof Origin>>;
type Built<Kind extends keyof Update, Known = unknown> = Update & { [K in Kind]: NonNullable<Update[K]> & Known };

const senderOf = (from?: Partial<User>): User => ({ id: 1001, is_bot: false, first_name: "Ada", ...from });

function chatWith(user: User, { id, type, ...rest }: Partial<Chat> = {}): Chat {
  if (type ? type === "private" : (id ?? 1) > 0) return { ...privateChat(user), id: id ?? user.id, ...rest } as Chat;
  return { id: id ?? -1001000000001, type: type ?? "supergroup", title: "Group", ...rest } as Chat;
}

function detected(text: string | undefined, formatting: Message["entities"]) {
  const entities = text === undefined ? [] : withDetected(text, formatting);
  return entities.length > 0 ? entities : undefined;
}

function buildMessage({ from, chat, ...fields }: Fields<Message>): Message {
  const sender = senderOf(from);
  return compact({
    message_id: 1,
    date: BUILT_AT / 1000,
    from: sender,
    chat: chatWith(sender, chat),
    ...fields,
    entities: detected(fields.text, fields.entities),
    caption_entities: detected(fields.caption, fields.caption_entities),
  });
}

/** A new message: a text, or any fields. Commands, links and mentions are marked, as Telegram marks them. */
export function messageUpdate(text: string, fields?: Fields<Message>): Built<"message", { text: string }>;
export function messageUpdate<Given extends Fields<Message>>(
  fields: Given,
): Built<"message", Omit<Given, keyof Origin>>;
export function messageUpdate(content: string | Fields<Message>, fields: Fields<Message> = {}): object {
  if (typeof content !== "string" && (typeof content !== "object" || content === null)) {
    throw new TypeError('messageUpdate takes a text, such as "/start", or the fields of a message.');
  }
  return { update_id: 0, message: buildMessage(typeof content === "string" ? { text: content, ...fields } : content) };
}

/** A press of an inline button, or of one with this `callback_data`, under a message of the bot's. */
export function pressUpdate(
  button: string | { callback_data: string },
  { from, chat, message, ...fields }: Fields<Omit<CallbackQuery, "message">> & { message?: Partial<Message> } = {},
): Built<"callback_query", { data: string }> {
  const data = typeof button === "string" ? button : button?.callback_data;
  if (typeof data !== "string") throw new TypeError("pressUpdate takes a button that has callback_data, or that data.");
  const user = senderOf(from);
  const under = fields.inline_message_id
    ? undefined
    : buildMessage({ from: DEFAULT_BOT, chat: chatWith(user, chat), text: "Choose", ...message });
  const callback_query = compact({ id: "1", from: user, chat_instance: "1", message: under, ...fields, data });
  return { update_id: 0, callback_query };
}

export function inlineUpdate(
  query: string,
  { from, ...fields }: Omit<Fields<InlineQuery>, "chat"> = {},
): Built<"inline_query"> {
  if (typeof query !== "string") throw new TypeError('inlineUpdate takes what the user typed, which may be "".');
  return { update_id: 0, inline_query: { id: "1", from: senderOf(from), offset: "", ...fields, query } };
}

/** A timer or an outcome, by default in Ada's chat. */
export function eventUpdate<Data = undefined>(
  name: string,
  fields: Partial<Omit<BotEvent<Data>, "name">> = {},
): Update & { event: BotEvent<Data> } {
  if (typeof name !== "string" || name === "") throw new TypeError("eventUpdate takes the name of the event.");
  const { chat_id = senderOf().id, data } = fields;
  const user_id = chat_id > 0 ? chat_id : senderOf().id;
  return { update_id: 0, event: { name, user_id, ...fields, chat_id, data: data as Data } };
}
