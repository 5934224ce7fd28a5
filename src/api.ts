// The Bot API as data: updates that come in, and calls that go out.
import type { ApiMethods, Chat, Update as TelegramUpdate, User } from "@grammyjs/types";
import type { Upload } from "./upload.js";

type Methods = ApiMethods<Upload> & {
  /** Stands for any method that is newer than the types: see `untyped`. */
  "(untyped)"(request: Record<string, unknown>): unknown;
};

export type Method = keyof Methods;
export type Params<M extends Method> = [Parameters<Methods[M]>[0]] extends [undefined]
  ? Record<string, never>
  : NonNullable<Parameters<Methods[M]>[0]>;
export type Result<M extends Method> = ReturnType<Methods[M]>;

/** Names the event that reports a call's outcome. */
export interface Outcome {
  name: string;
  data?: unknown;
  /** The event is handled next in its chat, ahead of what waits there. */
  next?: boolean;
}

type CallOptions = {
  onResult?: Outcome;
  onFailure?: Outcome;
  /** Its failure skips nothing and is not reported. */
  optional?: boolean;
  /** It fails rather than be sent later than this after its commit, and at once if a 429 asks for a longer wait. */
  withinMs?: number;
};

/** One Bot API call. `Op<"sendMessage">` is that call alone; `Op` is any. */
export type Op<M extends Method = Method> = {
  [Name in M]: { op: Name } & CallOptions &
    (Record<never, never> extends Params<Name> ? { request?: Params<Name> } : { request: Params<Name> });
}[M];

/** Why a call failed. `code` is absent when Telegram gave no answer. */
export interface CallFailure {
  code?: number;
  description: string;
  parameters?: { retry_after?: number; migrate_to_chat_id?: number };
}

/** A timer that fired, a call's or a task's outcome, or what `server.emit` was given. */
export interface BotEvent<Data = unknown> {
  name: string;
  data: Data;
  chat_id?: number;
  user_id?: number;
  message_thread_id?: number;
  direct_messages_topic_id?: number;
  business_connection_id?: string;
  result?: unknown;
  error?: CallFailure;
  /** Present if it is about the task called `name`. */
  task?: { id: string; queue?: string; key?: string; outcome?: "done" | "failed" | "cancelled" };
}

/** Telegram's update, or an event, whose `update_id` is 0. */
export interface Update extends TelegramUpdate {
  event?: BotEvent;
  /** What is kept of the cause of `event`, for `chatOf`, `userOf` and the builders to read. */
  event_origin?: {
    chat?: Chat;
    user?: User;
    /** @internal */
    guest?: true;
    /** @internal */
    money?: true;
    /** @internal */
    target?: object;
  };
}

export type UpdateKind = Exclude<keyof TelegramUpdate, "update_id">;

// A record, so that a kind added to the types fails to compile until it is listed.
const kinds: Record<UpdateKind, true> = {
  message: true,
  edited_message: true,
  channel_post: true,
  edited_channel_post: true,
  business_connection: true,
  business_message: true,
  edited_business_message: true,
  deleted_business_messages: true,
  guest_message: true,
  stopped_message_generation: true,
  message_reaction: true,
  message_reaction_count: true,
  inline_query: true,
  chosen_inline_result: true,
  callback_query: true,
  shipping_query: true,
  pre_checkout_query: true,
  purchased_paid_media: true,
  poll: true,
  poll_answer: true,
  my_chat_member: true,
  chat_member: true,
  chat_join_request: true,
  chat_boost: true,
  removed_chat_boost: true,
  managed_bot: true,
  subscription: true,
};

export const UPDATE_KINDS = Object.keys(kinds) as readonly UpdateKind[];
