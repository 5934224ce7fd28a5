import type { Message } from "@grammyjs/types";
import { resultContent } from "../methods/queries.js";
import { compact } from "../params.js";
import { enqueue } from "../queue.js";
import { newId } from "../world.js";
import { checkArgument, checkOptions } from "./checks.js";
import { ask, checkInside, type Seat, settle, write } from "./seat.js";
import type { InlineResult, ReplyOptions } from "./types.js";

type Page = { results: InlineResult[]; nextOffset?: string };

export async function askInline(seat: Seat, query: string, options: { offset?: string } = {}): Promise<InlineResult[]> {
  checkArgument(typeof query === "string", 'what the user typed, which may be ""', 'inline("tea")');
  checkOptions("inline", options);
  checkInside(seat);
  const { offset = "" } = options;
  const { world, room, user } = seat;
  const chat_type = room.chat.id === user.id && !room.businessConnectionId ? "sender" : room.chat.type;
  const { results, nextOffset } = await ask<Page>(seat, "inline_query", { query, offset, chat_type });
  const shown = world.offers.get(user.id);
  const above = offset && shown?.query === query ? shown.results : [];
  world.offers.set(user.id, { query, results: [...above, ...results], nextOffset });
  return results;
}

export async function choose(seat: Seat, choice: InlineResult | string, options?: ReplyOptions): Promise<Message> {
  checkOptions("choose", options);
  const { world, room, user } = seat;
  const result_id = typeof choice === "string" ? choice : choice?.id;
  const { query, results = [] } = world.offers.get(user.id) ?? {};
  const result = results.findLast(({ id }) => String(id) === String(result_id));
  if (!result) {
    const offered = JSON.stringify(results.map(({ id }) => id));
    throw new Error(`There is no result "${result_id}" to choose. The last inline() offered ${offered}.`);
  }
  const { message, updateIds } = write(seat, { ...resultContent(world, result), via_bot: world.bot }, options?.replyTo);
  // Without a keyboard the bot gets no handle on the message.
  const inline_message_id = message.reply_markup && `inline${newId(world)}`;
  if (inline_message_id) world.inlineMessages.set(inline_message_id, { room, id: message.message_id });
  const chosen = compact({ result_id: String(result_id), from: user, query, inline_message_id });
  await settle(world, [...updateIds, ...enqueue(world, "chosen_inline_result", chosen)]);
  return message;
}
