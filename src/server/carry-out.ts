import type { Op } from "../api.js";
import { TelegramError } from "../client/errors.js";
import type { Client, InvokeOptions } from "../client/types.js";
import { isBasicGroup } from "./lanes.js";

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
    if (error.code === 400 && /message is not modified/i.test(error.description)) return true;
    const to = error.parameters?.migrate_to_chat_id;
    const { chat_id, from_chat_id } = (request ?? {}) as { chat_id?: unknown; from_chat_id?: unknown };
    // When a message is copied out of another group, the refusal does not say which of the two has moved.
    const unclear = isBasicGroup(Number(from_chat_id)) && from_chat_id !== chat_id;
    if (to === undefined || !(Number(chat_id) < 0) || unclear) throw error;
    await onMoved?.(Number(chat_id), to);
    return invoke({ ...request, chat_id: to });
  }
}
