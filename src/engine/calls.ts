// Making a response's calls. A server and an app that is called directly both do it through here.
import type { CallFailure, Op, Update } from "../api.js";
import { TelegramError } from "../client/errors.js";
import type { Client, InvokeOptions } from "../client-type.js";
import { messageOfError } from "../logger.js";
import { isBasicGroup } from "./chats/lanes.js";

type Fields = Record<string, unknown>;

/** How a call ended. `movedTo` is the supergroup that it went to in place of the group that it named. */
export type Sent = { result: unknown; movedTo?: number } | { error: unknown };

/** One call's end, and whether that ends the response: it was the last, or it `failed` and the rest are skipped. */
export interface Step {
  call: Op;
  index: number;
  sent: Sent;
  failed: boolean;
  isLast: boolean;
}

/**
 * Sends calls one at a time, from the index `from`, and stops at the first failure, since a later call often assumes that
 * an earlier one arrived. Resolves to false if `send` or `record` broke off, by giving nothing or false.
 */
export async function sendInOrder(
  calls: readonly Op[],
  from: number,
  send: (call: Op, index: number) => Promise<Sent | undefined>,
  record: (step: Step) => Promise<boolean>,
): Promise<boolean> {
  for (let index = from; index < calls.length; index++) {
    const call = calls[index] as Op;
    const sent = await send(call, index);
    if (!sent) return false;
    const failed = "error" in sent && !call.optional;
    if (!(await record({ call, index, sent, failed, isLast: failed || index === calls.length - 1 }))) return false;
    if (failed) break;
  }
  return true;
}

/** Stands in for the message that a successful edit returns, so that the next edit of a chain can find it. */
function unmodified({ chat_id, message_id, business_connection_id }: Fields): unknown {
  return message_id === undefined ? true : { chat: { id: chat_id }, message_id, business_connection_id };
}

/** Message ids start again in a supergroup, so an id from the old group would name someone else's message. */
function namesOldMessage({ chat_id, from_chat_id = chat_id, message_id, message_ids }: Fields): boolean {
  return from_chat_id === chat_id && (message_id !== undefined || message_ids !== undefined);
}

/** Makes one call. It follows a group that became a supergroup, and takes "not modified" as done. Never rejects. */
export async function sendCall(
  client: Client,
  { op, request }: Op,
  options: InvokeOptions,
  onMoved?: (from: number, to: number) => Promise<void>,
): Promise<Sent> {
  const invoke = (params: unknown) => client.invoke({ op, request: params } as Op, options);

  async function recover(error: unknown): Promise<Sent> {
    if (!(error instanceof TelegramError)) return { error };
    const fields = (request ?? {}) as Fields;
    if (error.code === 400 && /message is not modified/i.test(error.description)) return { result: unmodified(fields) };
    const to = error.parameters?.migrate_to_chat_id;
    const { chat_id, from_chat_id } = fields;
    // When a message is copied out of another group, the refusal does not say which of the two has moved.
    const isUnclear = isBasicGroup(Number(from_chat_id)) && from_chat_id !== chat_id;
    if (to === undefined || !(Number(chat_id) < 0) || isUnclear) return { error };
    await onMoved?.(Number(chat_id), to);
    if (namesOldMessage(fields)) return { error };
    return { result: await invoke({ ...fields, chat_id: to, reply_parameters: undefined }), movedTo: to };
  }

  try {
    return { result: await invoke(request) };
  } catch (error) {
    return recover(error).catch((later) => ({ error: later }));
  }
}

export function unknownFate({ op }: Op): Sent {
  const remedy = "It must not be repeated blindly: check whether it was carried out.";
  return { error: new Error(`The process ended while ${op} was being sent, so its fate is unknown. ${remedy}`) };
}

export function failureOf(error: unknown): CallFailure {
  if (!(error instanceof TelegramError)) return { description: messageOfError(error) };
  return { code: error.code, description: error.description, parameters: error.parameters };
}

/** The event that `onResult` or `onFailure` asks for. */
export function outcomeEvent(call: Op, sent: Sent) {
  if ("error" in sent) return call.onFailure && { ...call.onFailure, error: failureOf(sent.error) };
  return call.onResult && { ...call.onResult, result: sent.result };
}

/** What a user who is waiting on a query gets when its handler fails, or its answer is skipped. */
export function lastResort({ callback_query, pre_checkout_query, shipping_query }: Update): Op[] {
  const refusal = { ok: false, error_message: "Sorry, the order could not be confirmed. Please try again." };
  if (pre_checkout_query) {
    return [{ op: "answerPreCheckoutQuery", request: { pre_checkout_query_id: pre_checkout_query.id, ...refusal } }];
  }
  if (shipping_query)
    return [{ op: "answerShippingQuery", request: { shipping_query_id: shipping_query.id, ...refusal } }];
  return callback_query ? [{ op: "answerCallbackQuery", request: { callback_query_id: callback_query.id } }] : [];
}
