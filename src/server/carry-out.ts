import type { Op } from "../api.js";
import { TelegramError } from "../client/errors.js";
import type { Client, InvokeOptions } from "../client-type.js";
import { isBasicGroup } from "./lanes.js";

type Fields = Record<string, unknown>;

/** Stands in for the message that a successful edit returns, so that the next edit of a chain can find it. */
function unmodified({ chat_id, message_id, business_connection_id }: Fields): unknown {
  return message_id === undefined ? true : { chat: { id: chat_id }, message_id, business_connection_id };
}

/** Message ids start again in a supergroup, so an id from the old group would name someone else's message. */
function fitsNewChat({ chat_id, from_chat_id = chat_id, message_id, message_ids }: Fields): boolean {
  return from_chat_id !== chat_id || (message_id === undefined && message_ids === undefined);
}

/** Makes one call of a response. It follows a group that became a supergroup, and takes "not modified" as done. */
export async function carryOut(
  client: Client,
  { op, request }: Op,
  options: InvokeOptions,
  onMoved?: (from: number, to: number) => Promise<void>,
): Promise<unknown> {
  const invoke = (params: unknown) => client.invoke({ op, request: params } as Op, options);
  try {
    return await invoke(request);
  } catch (error) {
    if (!(error instanceof TelegramError)) throw error;
    const fields = (request ?? {}) as Fields;
    if (error.code === 400 && /message is not modified/i.test(error.description)) return unmodified(fields);
    const to = error.parameters?.migrate_to_chat_id;
    const { chat_id, from_chat_id } = fields;
    // When a message is copied out of another group, the refusal does not say which of the two has moved.
    const unclear = isBasicGroup(Number(from_chat_id)) && from_chat_id !== chat_id;
    if (to === undefined || !(Number(chat_id) < 0) || unclear) throw error;
    await onMoved?.(Number(chat_id), to);
    if (!fitsNewChat(fields)) throw error;
    return invoke({ ...fields, chat_id: to, reply_parameters: undefined });
  }
}
