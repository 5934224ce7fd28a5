import type { Method, Op, Params } from "./api.js";

export type ChatId = number | string;

type ChatMethod = { [M in Method]: "chat_id" extends keyof Params<M> ? M : never }[Method];

type CallForEachChat = {
  [M in ChatMethod]: Omit<Op<M>, "request"> & { request: Omit<Params<M>, "chat_id"> };
}[ChatMethod];

export type BroadcastCall<Chats> = CallForEachChat & {
  /** A list is stored at once. Any other iterable is read as needed, and must keep its order when resumed. */
  chats: Chats;
  /** 30 by default, which is Telegram's free limit. It is shared with all broadcasts that are no faster. */
  perSecond?: number;
};

/** One call, made once for each chat. `onResult` and `onFailure` become events in the chat concerned. */
export type Broadcast<Chats = Iterable<ChatId> | AsyncIterable<ChatId>> = BroadcastCall<Chats> & {
  /** Names the broadcast for good: the same id goes on where it stopped, and once finished sends nothing again. */
  id: string;
};

export interface BroadcastProgress {
  state: "running" | "done" | "cancelled";
  sent: number;
  /** Includes `blocked`. */
  failed: number;
  /** Chats that have blocked or removed the bot. */
  blocked: number;
  /** Absent until an iterable has been read to its end. */
  total?: number;
  /** Why the latest call failed, for as long as every call has. */
  error?: string;
}
