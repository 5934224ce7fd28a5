// The button that shares a contact or a location stays under the input field until a message takes it away.
import { type AnyResponse, chatOf, type Op, placeOf, removeKeyboard, type Update } from "../../src/core.js";
import type { Position } from "./progress.js";

/** Telegram refuses a button that shares something, except in the bot's own private chats. */
export const canShare = (update: Update): boolean =>
  !!update.chat_join_request || (chatOf(update)?.type === "private" && !placeOf(update)?.business_connection_id);

/** The step after may have had buttons of its own, and then the keyboard is still there when the scene ends. */
export function leavesKeyboard({ scene, step, progress }: Position, sceneEnds: boolean): boolean {
  const passed = sceneEnds ? [...progress.trail, step.name] : [step.name];
  return scene.steps.some(({ name, sharing }) => sharing && passed.includes(name));
}

/** Has the response's first plain message remove the keyboard, unless the response brings another. */
export function withoutKeyboard(update: Update, response: AnyResponse): AnyResponse {
  if (!canShare(update)) return response;
  const calls = [response, ...(response.ops ?? [])];
  const messages = calls.filter(
    (call) => call.op === "sendMessage" && call.request?.chat_id === chatOf(update)?.id,
  ) as Op<"sendMessage">[];
  if (messages.some(({ request }) => "keyboard" in (request.reply_markup ?? {}))) return response;
  const plain = messages.find(({ request }) => !request.reply_markup);
  const [first, ...ops] = calls.map((call) =>
    call === plain ? { ...plain, request: { ...plain.request, reply_markup: removeKeyboard() } } : call,
  );
  return { ...first, ...(response.ops && { ops }) } as AnyResponse;
}
