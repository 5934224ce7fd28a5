import type { Message, ReplyKeyboardMarkup } from "@grammyjs/types";
import { fileKindOf } from "../files.js";
import type { Draft } from "../world.js";
import { type Seat, visibleDraft, visibleMessages } from "./seat.js";

const SHOWN = 20;
const OTHER_CONTENT = ["invoice", "poll", "dice", "contact", "location", "successful_payment", "refunded_payment"];

export const labelOf = (button: string | { text: string }) => (typeof button === "string" ? button : button.text);

const rowsOf = (rows: (string | { text: string })[][] = []) =>
  rows.map((row) => `  ${row.map((button) => `[${labelOf(button)}]`).join(" ")}`);

export const keyboardLines = (markup: ReplyKeyboardMarkup | undefined): string[] =>
  markup ? ["Reply keyboard:", ...rowsOf(markup.keyboard)] : [];

/** A message as plain text, with its buttons. */
export function messageLines(message: Message): string[] {
  const author = message.sender_chat?.title ?? message.from?.first_name;
  const kind = fileKindOf(message) ?? OTHER_CONTENT.find((field) => field in message) ?? "service message";
  const about = message.caption ?? message.invoice?.title ?? message.poll?.question ?? message.document?.file_name;
  const body = message.text ?? `(${kind}) ${about ?? ""}`.trim();
  const [first, ...rest] = body.split("\n");
  return [`${author}: ${first}`, ...rest.map((line) => `  ${line}`), ...rowsOf(message.reply_markup?.inline_keyboard)];
}

export const draftLines = (draft: Draft | undefined) =>
  draft ? [...`(draft) ${draft.text || "Thinking…"}`.split("\n"), ...(draft.can_stop ? ["  [Stop]"] : [])] : [];

/** The end of a chat as plain text, for errors. */
export function transcript(seat: Seat): string {
  const messages = visibleMessages(seat);
  const draft = visibleDraft(seat);
  if (messages.length === 0 && !draft) return `${seat.user.first_name} sees an empty chat.`;
  return [
    `${seat.user.first_name} sees:`,
    ...(messages.length > SHOWN ? [`(${messages.length - SHOWN} earlier)`] : []),
    ...messages.slice(-SHOWN).flatMap(messageLines),
    ...draftLines(draft),
    ...keyboardLines(seat.room.keyboards.get(seat.user.id)),
  ].join("\n  ");
}
