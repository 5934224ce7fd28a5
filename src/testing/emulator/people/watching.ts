// An answer that is still being written: waiting for its words, looking back at its edits, and stopping it.
import type { Message } from "@grammyjs/types";
import { compact } from "../params.js";
import { enqueue } from "../queue.js";
import { checkArgument, checkMessage } from "./checks.js";
import { checkInside, lookFor, type Seat, settle, visibleDraft, visibleMessages, watch } from "./seat.js";
import { transcript } from "./transcript.js";

/** The draft's text, and that of the chat's last message if the bot wrote it. */
function latestTexts(seat: Seat): string[] {
  const last = visibleMessages(seat).at(-1);
  const isBots = last?.chat.type === "channel" || (last?.sender_business_bot ?? last?.from)?.id === seat.world.bot.id;
  const texts = [visibleDraft(seat)?.text, isBots ? (last?.text ?? last?.caption) : undefined];
  return texts.filter((text) => text !== undefined);
}

export async function waitFor(seat: Seat, pattern: string | RegExp): Promise<string> {
  const isText = typeof pattern === "string";
  checkArgument(isText || pattern instanceof RegExp, "some words or a pattern", 'waitFor("Once upon")');
  const matches = (text: string) => (isText ? text.includes(pattern) : text.search(pattern) >= 0);
  const found = await watch(seat.world, seat.world.answerTimeout, () => latestTexts(seat).find(matches));
  if (found !== undefined) return found;
  const wanted = isText ? JSON.stringify(pattern) : pattern;
  throw new Error(`Neither a draft nor the bot's last message came to match ${wanted}. ${transcript(seat)}`);
}

export function versions(seat: Seat, message: Message): Message[] {
  const { room } = seat;
  checkMessage(message);
  checkInside(seat);
  const { chat, message_id } = message;
  if (chat.id !== room.chat.id) throw new Error(`Message ${message_id} is in another chat.`);
  return [room.earlier.get(message_id) ?? [], room.messages.get(message_id) ?? []].flat();
}

export async function stopDraft(seat: Seat): Promise<void> {
  const { world, room, topic } = seat;
  const find = () => (visibleDraft(seat)?.can_stop ? room.drafts.get(topic) : undefined);
  const shown = find() ?? (await lookFor(world, find));
  if (!shown) throw new Error(`There is no draft with a stop button. ${transcript(seat)}`);
  if (shown.keepOnStop) room.drafts.set(topic, { ...shown, draft: { ...shown.draft, can_stop: false } });
  else room.drafts.delete(topic);
  const news = compact({ chat: room.chat, message_thread_id: topic, draft_id: shown.draft.draft_id });
  await settle(world, enqueue(world, "stopped_message_generation", news));
}
