import type { InlineKeyboardButton, KeyboardButton, Message } from "@grammyjs/types";
import type { Toast } from "../world.js";
import { checkArgument, checkMessage, checkOptions } from "./checks.js";
import { askInline } from "./inline.js";
import { pay } from "./pay.js";
import { checkInside, lookFor, query, type Seat, say, visibleMessages } from "./seat.js";
import { labelOf, transcript } from "./transcript.js";
import type { Pressed, PressOptions } from "./types.js";
import { ownContact, textOf } from "./writing.js";

/** A callback query has one of three shapes. */
function originOf({ world, room }: Seat, { message_id, via_bot }: Message) {
  const inline = via_bot && [...world.inlineMessages].find(([, sent]) => sent.room === room && sent.id === message_id);
  if (inline) return { inline_message_id: inline[0] };
  return { message: room.messages.get(message_id) ?? { message_id, chat: room.chat, date: 0 } };
}

async function callBack(seat: Seat, message: Message, data: string): Promise<Toast> {
  const { world, room, user } = seat;
  let shown: Toast = {};
  const fields = { ...originOf(seat, message), chat_instance: String(room.chat.id * 7919), data };
  await query(seat, "callback_query", fields, (toast) => {
    shown = toast;
    const toasts = world.toasts.get(user.id) ?? [];
    toasts.push(toast);
    world.toasts.set(user.id, toasts);
  });
  return shown;
}

const unmodelled = (label: string) =>
  new Error(`The emulator does not model what the button "${label}" does. Queue its update with push().`);

async function pressInline(seat: Seat, message: Message, button: InlineKeyboardButton): Promise<Pressed> {
  if ("callback_data" in button && button.callback_data) return callBack(seat, message, button.callback_data);
  if ("pay" in button && button.pay) return { checkout: await pay(seat, message) };
  if ("url" in button) return { url: button.url };
  if ("web_app" in button) return { url: button.web_app.url };
  if ("login_url" in button) return { url: button.login_url.url };
  if ("copy_text" in button) return { copied: button.copy_text.text };
  const [, value] = Object.entries(button).find(([key]) => key.startsWith("switch_inline_query")) ?? [];
  if (value === undefined) throw unmodelled(button.text);
  return { results: await askInline(seat, typeof value === "string" ? value : (value.query ?? "")) };
}

async function pressReply(seat: Seat, given: KeyboardButton, options: PressOptions): Promise<Pressed> {
  const { world, room, user } = seat;
  const button = typeof given === "string" ? { text: given } : given;
  if ("web_app" in button) return { url: (button as KeyboardButton.WebAppButton).web_app.url };
  const [request] = Object.entries(button).find(([key, value]) => key.startsWith("request_") && value) ?? [];
  const contents: Record<string, Partial<Message>> = {
    request_contact: { contact: ownContact(user) },
    request_location: { location: options.location ?? { latitude: 51.4779, longitude: -0.0015 } },
  };
  const content = request ? contents[request] : textOf(world, button.text);
  if (!content) throw unmodelled(button.text);
  if (room.keyboards.get(user.id)?.one_time_keyboard) room.keyboards.delete(user.id);
  // In a group the press is a reply to the keyboard's message, which lets it through privacy mode.
  const replyTo =
    room.chat.type === "private"
      ? undefined
      : visibleMessages(seat).findLast(({ message_id }) => room.frozen.has(message_id));
  await say(seat, content, replyTo);
  return {};
}

const only = <T>(items: T[], index: number | undefined) => items.filter((_, at) => at === (index ?? at));

const isPlaced = ({ row, column }: PressOptions) => row !== undefined || column !== undefined;

/** Gives the function that presses the button. */
function findButton(seat: Seat, label: string, options: PressOptions): (() => Promise<Pressed>) | undefined {
  for (const message of options.message ? [options.message] : visibleMessages(seat).reverse()) {
    const rows = only(message.reply_markup?.inline_keyboard ?? [], options.row);
    const button = rows.flatMap((buttons) => only(buttons, options.column)).find(({ text }) => text === label);
    if (button) return () => pressInline(seat, message, button);
  }
  if (options.message || isPlaced(options)) return undefined;
  const button = seat.room.keyboards
    .get(seat.user.id)
    ?.keyboard.flat()
    .find((candidate) => labelOf(candidate) === label);
  return button === undefined ? undefined : () => pressReply(seat, button, options);
}

export async function press(seat: Seat, label: string, options: PressOptions = {}): Promise<Pressed> {
  checkArgument(typeof label === "string", "the button's label", 'press("Yes")');
  checkOptions("press", options);
  if (options.message) checkMessage(options.message);
  checkInside(seat);
  const find = () => findButton(seat, label, options);
  const pressIt = find() ?? (options.message ? undefined : await lookFor(seat.world, find));
  if (pressIt) return pressIt();
  const where = `${isPlaced(options) ? " at that place" : ""}${options.message ? " on that message" : ""}`;
  throw new Error(`There is no button "${label}"${where}. ${transcript(seat)}`);
}
