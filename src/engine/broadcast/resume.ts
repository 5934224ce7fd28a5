import type { Broadcast, ChatId } from "../../broadcast-type.js";
import type { Tally } from "./records.js";

/**
 * The chats that come after those already stored. Subscribers come and go between a crash and the next start, so a
 * count alone would skip some and repeat others: the place is found by the last chats that were stored.
 */
export async function* chatsLeft({ id, chats }: Broadcast, { stored, tail }: Tally): AsyncGenerator<ChatId> {
  if (stored === 0) return yield* chats;
  /** What has come since the latest chat of the tail. It waits until the count is reached, as a chat may recur. */
  let since: ChatId[] | undefined;
  let count = 0;
  let found = false;
  for await (const chat of chats) {
    if (found) {
      yield chat;
      continue;
    }
    const inTail = tail.includes(chat);
    if (inTail) since = [];
    else since?.push(chat);
    found = ++count >= stored && since !== undefined && (!inTail || chat === tail.at(-1));
    if (found) yield* since?.splice(0) ?? [];
  }
  if (since) return yield* since;
  throw new Error(
    `The broadcast "${id}" stopped reading its chats at ${tail.at(-1)}, which is not among those given now. ` +
      "Give the same chats in the same order, or cancel it and use another id.",
  );
}
