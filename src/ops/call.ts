// What every builder shares: its optional parameters, and where its call goes.

import type { Method, Op, Outcome, Params, Update } from "../api.js";
import { setOwn } from "../values.js";
import { withKeys } from "../with-keys.js";
import { refuse } from "./check.js";
import { incomingMessage, kindOf, messageOf, userOf } from "./inspect.js";
import { type Place, placeOf } from "./place.js";

export interface Outcomes {
  onResult?: Outcome;
  onFailure?: Outcome;
}

/** A builder's last argument: any other parameter of the method `M`, and the op's `onResult` and `onFailure`. */
export type Extra<M extends Method, Given extends string = never> = Partial<Omit<Params<M>, Given>> & Outcomes;

/** Makes an op of the builder's own parameters and its user's `extra`, which win unless they are undefined. */
export function call<M extends Method>(op: M, params: object, extra?: Outcomes): Op<M> {
  if (extra === undefined && !("reply_markup" in params)) return { op, request: defined(params) } as unknown as Op<M>;
  if ((extra !== undefined && typeof extra !== "object") || Array.isArray(extra))
    refuse(`${op}: extra`, "an object of parameters", extra);
  const { onResult, onFailure, ...rest } = extra ?? {};
  for (const name of Object.keys(rest)) checkName(op, name);
  const request = { ...defined(params), ...defined(rest) };
  if ("reply_markup" in request) checkMarkup(op, request.reply_markup);
  return { op, request, ...defined({ onResult, onFailure }) } as unknown as Op<M>;
}

const KEYBOARDS = ["inline_keyboard", "keyboard", "remove_keyboard", "force_reply"];

/** Telegram ignores a parameter that it does not know, and it knows none of these. */
function checkName(op: string, name: string): void {
  if (KEYBOARDS.includes(name)) throw new TypeError(`${op} has no "${name}". Write { reply_markup: keyboard }.`);
  if (!/[A-Z]/.test(name)) return;
  const meant = name === "onError" ? "onFailure" : name.replace(/\B[A-Z]+/g, "_$&").toLowerCase();
  throw new TypeError(`${op} has no "${name}". Did you mean ${meant}?`);
}

function checkMarkup(op: string, markup: unknown): void {
  if (markup === null) return;
  const kind = KEYBOARDS.find((name) => name in Object(markup));
  if (!kind) refuse(`${op}: reply_markup`, "a keyboard, such as inlineKeyboard(rows)", markup);
  if (kind !== "inline_keyboard" && kind !== "keyboard") return;
  const rows = Object(markup)[kind];
  if (Array.isArray(rows) && rows.every((row) => Array.isArray(row ?? []))) return;
  throw new TypeError(`${op}: reply_markup.${kind} must be a list of rows, each a list of buttons.`);
}

export function defined<T extends object>(fields: T): T {
  const kept: Record<string, unknown> = {};
  for (const key of Object.keys(fields))
    if (fields[key as keyof T] !== undefined) setOwn(kept, key, fields[key as keyof T]);
  return kept as T;
}

export function lacks(builder: string, needed: string, update: Update): never {
  if (typeof update !== "object" || !update || "update" in update || "chat" in update) {
    refuse(`${builder}: the first argument`, "an update (request.update, not the request or a message)", update);
  }
  throw new TypeError(`${builder} needs ${needed}, and this ${kindOf(update) ?? "empty"} update has none.`);
}

export function requirePlace(builder: string, update: Update): Place {
  if (update?.guest_message) {
    throw new TypeError(`${builder} cannot write to a guest message's chat. Answer with reply or answerGuest.`);
  }
  return placeOf(update) ?? lacks(builder, "a chat or a user to write to", update);
}

/** Where a new message goes. Another `chat_id` leaves this chat's topic and business connection behind. */
export function destination(builder: string, update: Update, extra?: { chat_id?: number | string }) {
  const chat_id = extra?.chat_id;
  if (chat_id !== undefined && chat_id !== placeOf(update)?.chat_id) return { chat_id };
  return withKeys(requirePlace(builder, update), ephemeralParams(update));
}

/** The answer to a message that only its sender and the bot can see is just as private. */
function ephemeralParams(
  update: Update,
): Pick<Params<"sendMessage">, "ephemeral_message_parameters" | "reply_parameters"> {
  const ephemeral_message_id = messageOf(update)?.ephemeral_message_id;
  const receiver_user_id = ephemeral_message_id === undefined ? undefined : userOf(update)?.id;
  if (receiver_user_id === undefined) return {};
  return incomingMessage(update)
    ? { ephemeral_message_parameters: { receiver_user_id }, reply_parameters: { ephemeral_message_id } }
    : { ephemeral_message_parameters: { receiver_user_id, callback_query_id: update.callback_query?.id } };
}

/** As `destination`, for a method that has no ephemeral form: what was asked in private is not answered in public. */
export function publicDestination(builder: string, update: Update, extra?: { chat_id?: number | string }) {
  const place = destination(builder, update, extra);
  if (!("ephemeral_message_parameters" in place)) return place;
  if (extra?.chat_id !== undefined) return requirePlace(builder, update);
  throw new TypeError(
    `${builder} cannot answer an ephemeral message in private. To send it for all to see, give chat_id.`,
  );
}
