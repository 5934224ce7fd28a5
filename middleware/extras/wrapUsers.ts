import { isDeepStrictEqual } from "node:util";
import type { User } from "@grammyjs/types";
import {
  type AppRequest,
  type BotRequest,
  type Handler,
  isPlaceholder,
  keepManifest,
  type Update,
  userOf,
  wrapTx,
} from "../../src/core.js";

export interface UserRecord extends Pick<User, "id" | "first_name" | "last_name" | "username" | "language_code"> {
  firstSeen: Date;
  /** Has a private chat with the bot, which is the only way for the bot to write to them. */
  started: boolean;
  blocked: boolean;
}

/** Whether the user has blocked the bot. Only an update from their private chat says, so any other gives undefined. */
function blockedIn({ message, my_chat_member: change }: Update): boolean | undefined {
  if (change?.chat.type === "private") return change.new_chat_member.status === "kicked";
  return message?.chat.type === "private" ? false : undefined;
}

function recordOf(user: User, update: Update, now: number, old: UserRecord | undefined): UserRecord {
  const blocked = blockedIn(update);
  // Telegram leaves the language out of some updates, which is no sign that it has changed.
  const language_code = user.language_code ?? old?.language_code;
  return {
    id: user.id,
    first_name: user.first_name,
    ...(user.last_name && { last_name: user.last_name }),
    ...(user.username && { username: user.username }),
    ...(language_code && { language_code }),
    firstSeen: old?.firstSeen ?? new Date(now),
    started: old?.started || blocked !== undefined,
    blocked: blocked ?? old?.blocked ?? false,
  };
}

/** Keeps a record of everyone seen under the state key `user:<id>`, and adds the sender's as `userRecord`. */
export function wrapUsers<R extends BotRequest>(
  handler: Handler<R & Pick<AppRequest, "tx" | "signal"> & { userRecord: UserRecord | undefined }>,
): Handler<R> {
  const wrapped: Handler<R> = wrapTx<R>(async (request) => {
    const { update, tx } = request;
    const user = userOf(update);
    if (!user || isPlaceholder(user.id)) return handler({ ...request, userRecord: undefined });

    const key = `user:${user.id}`;
    const stored = await tx.read<UserRecord>(key);
    // An event's user is an old copy or a bare id, so it must not overwrite the record.
    if (update.event) return handler({ ...request, userRecord: stored });

    const revise = (old: UserRecord | undefined) => recordOf(user, update, tx.now, old);
    const userRecord = revise(stored);
    if (!isDeepStrictEqual(stored, userRecord)) tx.write(key, revise);
    return handler({ ...request, userRecord });
  });
  return keepManifest(handler, wrapped);
}
