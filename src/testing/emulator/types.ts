import type { Update, UserFromGetMe } from "@grammyjs/types";
import type { CallFailure } from "../../api.js";
import type { Fault } from "./faults.js";
import type { Group, GroupOptions, VirtualUser } from "./people/types.js";
import type { UserOptions } from "./people/user.js";

/** A call that the bot made. It has neither `result` nor `error` while it is still open. */
type Call = {
  method: string;
  /** The same whatever the encoding. An upload is `{ filename, bytes }`, under the name of its part. */
  params: Record<string, unknown>;
  result?: unknown;
  /** Has no `code` when the connection was dropped. */
  error?: CallFailure;
};

export interface EmulatorOptions {
  /** The one token that it accepts. Default: a made-up one. */
  token?: string;
  /** On 127.0.0.1. Default: any free port. */
  port?: number;
  /** Changes what getMe says. `can_read_all_group_messages: false` turns privacy mode on. */
  me?: Partial<UserFromGetMe>;
  /**
   * Makes the waits that Telegram imposes as long as they really are: a throttled poll, a held-back 409, the
   * pause before a webhook retry, one setWebhook a second. By default they are a hundredth, and the last is off.
   */
  realDelays?: boolean;
  /**
   * Answers 429 past 30 messages a second, one a second in a chat (bursts of three), or 20 a minute in a group.
   * Drafts and chat actions together may come 20 times in 5 seconds, and 40 in 30, in a chat.
   */
  floodLimits?: boolean;
  /**
   * Milliseconds that `inline`, `pay` and `waitFor` wait for the bot's answer. Default 10,000.
   * Also how long `press` and `pay` wait for their button or invoice to come. Default 3,000.
   */
  answerTimeout?: number;
}

/** A Bot API server on loopback, with the users that talk to its one bot. It never contacts another host. */
export interface Emulator {
  /** Give this to the bot in place of https://api.telegram.org. */
  readonly url: string;
  readonly token: string;
  readonly me: UserFromGetMe;
  /** Every call that the bot made, in order of arrival. Of the getUpdates calls, only the last 100 are kept. */
  readonly calls: Call[];
  /** The same name gives the same user; `options` must be given the first time. */
  user(name: string, options?: UserOptions): VirtualUser;
  /** A group with the bot already in it. The same title gives the same group. */
  group(title: string, options?: GroupOptions): Group;
  /** A channel with the bot as an admin. The same title gives the same channel. */
  channel(title: string, options?: Omit<GroupOptions, "forum" | "supergroup">): Group;
  /**
   * Queues any update, whatever `allowed_updates` says, and gives its `update_id`. Its chat, sender, message and
   * query become known, so that the bot can answer it. Give an `update_id` only to make the ids go on from there.
   */
  push(update: Partial<Update> | Record<string, unknown>): number;
  /** Supplies a method's result, whether or not it is modelled. A function that throws gives a 400 with its message. */
  answer(method: string, result: ((params: Call["params"]) => unknown) | object | string | number | boolean): void;
  /** Makes calls go wrong, and gives the function that lifts the fault. */
  fault(fault: Fault): () => void;
  /** A file that the bot or a user sent. One sent by `url` is not fetched, and has no bytes. */
  file(fileId: string): { name: string; bytes: Uint8Array; mimeType?: string; url?: string };
  /** Closes the server and every open connection. */
  stop(): Promise<void>;
}
