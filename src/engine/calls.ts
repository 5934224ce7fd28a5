// Making a response's calls. A server and an app that is called directly both do it through here.

import type { CallFailure, Op, Update } from "../api.js";
import { isVerdict, NetworkError, TelegramError } from "../client/errors.js";
import { repetitionOf } from "../client/methods.js";
import type { RetryOptions } from "../client/retry.js";
import type { Client } from "../client-type.js";
import { messageOfError } from "../logger.js";
import { isBasicGroup } from "./chats/lanes.js";

const CHAT_ACTION_TIMEOUT_MS = 2_000;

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

/** As much of a message as the builders need to act on the one that a request names. */
export function messageNamedBy(request: Fields): object | undefined {
  const { chat_id, message_id, inline_message_id, ephemeral_message_id, business_connection_id } = request;
  if (inline_message_id !== undefined) return { inline_message_id };
  const chat = { id: chat_id };
  if (ephemeral_message_id !== undefined)
    return { chat, ephemeral_message_id, receiver_user: { id: request.receiver_user_id } };
  return message_id === undefined ? undefined : { chat, message_id, business_connection_id };
}

/** Refusals that mean "already done", or "too late to matter", by the methods that they are harmless for. */
const HARMLESS: [method: RegExp, refusal: RegExp][] = [
  [/^delete\w*Messages?$/, /message to delete not found/i],
  [/^answer(Callback|Inline)Query$/, /query is too old/i],
  [/^unpinChatMessage$/, /message to unpin not found/i],
  [/^(approve|decline)ChatJoinRequest$/, /HIDE_REQUESTER_MISSING/],
  [/^approveChatJoinRequest$/, /USER_ALREADY_PARTICIPANT/],
  [/^(set|edit|close|reopen|hide|unhide|delete)(Chat|\w*ForumTopic)/, /NOT_MODIFIED|is not modified/i],
  [/^stopPoll$/, /poll has already been closed/i],
];

/** A call with `onFailure` wants to hear of any refusal, and one that spends must never pass for done. */
function isForgiven(call: Op, error: unknown): boolean {
  if (call.onFailure || repetitionOf(call) === "spends" || (call.op === "stopPoll" && call.onResult)) return false;
  if (call.op === "sendChatAction") return error instanceof TelegramError || error instanceof NetworkError;
  const refusal = isVerdict(error) && error.code === 400 ? error.description : "";
  return HARMLESS.some(([method, harmless]) => method.test(call.op) && harmless.test(refusal));
}

/** The wait that a 429 asks for. */
export const throttledMs = (error: unknown): number | undefined =>
  error instanceof TelegramError && error.code === 429 ? 1000 * (Number(error.parameters.retry_after) || 1) : undefined;

/** Has the client give up on a call, between two tries, once it can no longer be sent within `leftMs`. */
function withDeadline({ op, withinMs }: Op, leftMs: number, options: RetryOptions): RetryOptions {
  const lastAt = performance.now() + leftMs;
  function beforeRetry(): void {
    if (performance.now() > lastAt) throw lateError(op, withinMs);
  }
  function onRetry(error: Error): void {
    options.onRetry?.(error);
    if (performance.now() + (throttledMs(error) ?? 0) > lastAt) throw error;
  }
  return { ...options, onRetry, beforeRetry };
}

const lateError = (op: string, withinMs: unknown) =>
  new Error(`${op} could not be sent within ${withinMs} ms, its withinMs.`);

/** Message ids start again in a supergroup, so an id from the old group would name someone else's message. */
function namesOldMessage({ chat_id, from_chat_id = chat_id, message_id, message_ids }: Fields): boolean {
  return from_chat_id === chat_id && (message_id !== undefined || message_ids !== undefined);
}

/**
 * Makes one call. It follows a group that became a supergroup, and takes a harmless refusal as done. `waitedMs` is how
 * long ago the call was committed. Never rejects.
 */
export async function sendCall(
  client: Client,
  call: Op,
  given: RetryOptions,
  waitedMs = 0,
  onMoved?: (from: number, to: number) => Promise<void>,
): Promise<Sent> {
  const { op, request, withinMs } = call;
  if (withinMs !== undefined && waitedMs > withinMs) return { error: lateError(op, withinMs) };
  let options = withinMs === undefined ? given : withDeadline(call, withinMs - waitedMs, given);
  // It would be out of date before any wait was over, and must not keep the reply behind it waiting.
  if (op === "sendChatAction") options = { signal: given.signal, retry: "none", timeoutMs: CHAT_ACTION_TIMEOUT_MS };
  const invoke = (params: unknown) => client.invoke({ op, request: params } as Op, options);

  async function recover(error: unknown): Promise<Sent> {
    if (isForgiven(call, error)) return { result: true };
    if (!(error instanceof TelegramError)) return { error };
    const fields = (request ?? {}) as Fields;
    // The result stands in for the edited message, so that the next edit of a chain can find it.
    if (error.code === 400 && /message is not modified/i.test(error.description)) {
      return { result: fields.message_id === undefined ? true : messageNamedBy(fields) };
    }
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
