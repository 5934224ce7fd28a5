import type {
  ForceReply,
  InlineKeyboardButton,
  InlineKeyboardMarkup,
  KeyboardButton,
  ReplyKeyboardMarkup,
  ReplyKeyboardRemove,
} from "@grammyjs/types";
import { checkInteger, checkLength, checkList, checkUrl, checkWebUrl, refuse } from "./check.js";

type Maybe<Button> = Button | false | null | undefined;

/** Rows of buttons. A button on its own is a row, and `false`, `null` and `undefined` are left out. */
type Layout<Button> = readonly (Maybe<Button> | readonly Maybe<Button>[])[];

interface Columns {
  /** Lays all the buttons out again, this many to a row. */
  columns?: number;
}

const INLINE_LIMITS = { row: 8, total: 100 };
const REPLY_LIMITS = { row: 12, total: 300 };

const INLINE_ACTIONS = [
  "callback_data",
  "url",
  "web_app",
  "login_url",
  "copy_text",
  "switch_inline_query",
  "switch_inline_query_current_chat",
  "switch_inline_query_chosen_chat",
  "callback_game",
  "pay",
  "disabled",
];

const REQUESTS = ["request_users", "request_chat", "request_managed_bot"];

/** Buttons under a message, for `reply_markup`. */
export function inlineKeyboard(layout: Layout<InlineKeyboardButton>, { columns }: Columns = {}): InlineKeyboardMarkup {
  const inline_keyboard = arrange("inlineKeyboard", layout, columns, INLINE_LIMITS, checkInlineButton);
  if (
    inline_keyboard.flat().some((button, index) => index > 0 && (Object(button).pay || Object(button).callback_game))
  ) {
    throw new TypeError("inlineKeyboard: a pay or callback_game button must be the first one.");
  }
  return { inline_keyboard };
}

/** Buttons in place of the user's keyboard, for `reply_markup`. It is as small as they allow, unless told otherwise. */
export function replyKeyboard(
  layout: Layout<KeyboardButton>,
  { columns, ...options }: Columns & Omit<ReplyKeyboardMarkup, "keyboard"> = {},
): ReplyKeyboardMarkup {
  const rows = arrange("replyKeyboard", layout, columns, REPLY_LIMITS, checkReplyButton);
  checkList("replyKeyboard: rows", rows, 1);
  const ids = rows.flat().flatMap((button) => REQUESTS.flatMap((kind) => Object(button)[kind]?.request_id ?? []));
  const repeated = ids.find((id, index) => ids.indexOf(id) < index);
  if (repeated !== undefined) throw new TypeError(`replyKeyboard: request_id ${repeated} must be on one button only.`);
  checkPlaceholder("replyKeyboard", options);
  const keyboard = rows.map((row) => row.map((button) => (typeof button === "string" ? { text: button } : button)));
  return { keyboard, resize_keyboard: true, ...options };
}

export function removeKeyboard(options?: Omit<ReplyKeyboardRemove, "remove_keyboard">): ReplyKeyboardRemove {
  return { ...options, remove_keyboard: true };
}

/** Opens the user's reply box on the message. */
export function forceReply(options: Omit<ForceReply, "force_reply"> = {}): ForceReply {
  checkPlaceholder("forceReply", options);
  return { ...options, force_reply: true };
}

function arrange<Button>(
  builder: string,
  layout: Layout<Button>,
  columns: number | undefined,
  limits: { row: number; total: number },
  check: (field: string, button: Button) => void,
): Button[][] {
  checkList(`${builder}: rows`, layout, 0);
  const isPresent = (button: unknown) => button !== false && button !== null && button !== undefined;
  const given = layout.map((row) => [row].flat().filter(isPresent) as Button[]).filter((row) => row.length > 0);
  const buttons = given.flat() as Button[];
  checkList(`${builder}: the list of all buttons`, buttons, 0, limits.total);
  const rows =
    columns === undefined ? given : chunk(buttons, checkInteger(`${builder}: columns`, columns, 1, limits.row));
  for (const [y, row] of rows.entries()) {
    checkList(`${builder}: rows[${y}]`, row, 1, limits.row);
    for (const [x, button] of row.entries()) check(`${builder}: rows[${y}][${x}]`, button);
  }
  return rows;
}

function chunk<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, row) => items.slice(row * size, (row + 1) * size));
}

function checkInlineButton(field: string, button: InlineKeyboardButton): void {
  if (typeof button !== "object") refuse(field, "a button, such as { text, callback_data }", button);
  checkLength(`${field}.text`, button.text, 1);
  const actions = INLINE_ACTIONS.filter((key) => button[key as keyof typeof button] !== undefined);
  if (actions.length !== 1) {
    throw new TypeError(`${field} must have exactly 1 of ${INLINE_ACTIONS.join(", ")}, but has ${actions.length}.`);
  }
  // Data over 64 bytes is not refused here, because wrapCalls stores it behind a short key.
  if (actions[0] === "callback_data" && "callback_data" in button)
    checkLength(`${field}.callback_data`, button.callback_data, 1);
  else if (actions[0] === "url" && "url" in button) checkUrl(`${field}.url`, button.url);
  else if ("web_app" in button && button.web_app) checkWebUrl(`${field}.web_app.url`, button.web_app.url);
  else if ("login_url" in button && button.login_url) checkWebUrl(`${field}.login_url.url`, button.login_url.url);
  else if ("copy_text" in button && button.copy_text)
    checkLength(`${field}.copy_text.text`, button.copy_text.text, 1, 256);
}

function checkReplyButton(field: string, button: KeyboardButton): void {
  checkLength(`${field}.text`, typeof button === "string" ? button : button.text, 1);
  const inlineOnly = INLINE_ACTIONS.find((key) => key !== "web_app" && Object.hasOwn(Object(button), key));
  if (inlineOnly) throw new TypeError(`${field} has ${inlineOnly}, which works only in an inlineKeyboard.`);
  const { web_app, request_users } = Object(button);
  if (web_app) checkWebUrl(`${field}.web_app.url`, web_app.url);
  if (request_users?.max_quantity !== undefined) {
    checkInteger(`${field}.request_users.max_quantity`, request_users.max_quantity, 1, 10);
  }
}

function checkPlaceholder(builder: string, { input_field_placeholder: text }: { input_field_placeholder?: string }) {
  if (text !== undefined) checkLength(`${builder}: input_field_placeholder`, text, 1, 64);
}
