import type { Readable } from "node:stream";
import type { Method, Op, Result } from "./api.js";

export interface InvokeOptions {
  signal?: AbortSignal;
  /** For each try. It is taken as it is, so for `getUpdates` it must cover the long poll. */
  timeoutMs?: number;
  /**
   * "none" tries once. "bounded", the default, gives up after a few tries. "patient" outwaits any outage:
   * it never gives up on a call that was surely not carried out, and holds its one repeat of a send whose fate
   * is unknown until Telegram answers again.
   */
  retry?: "none" | "bounded" | "patient";
  /** Hears of each failure that is about to be retried. */
  onRetry?: (error: Error) => void;
}

export interface Downloads {
  /** The whole file, in memory. */
  download(fileId: string, options?: InvokeOptions): Promise<Buffer>;
  /** Read the stream to its end or destroy it: until then it holds a connection. */
  downloadStream(fileId: string, options?: InvokeOptions): Promise<Readable>;
  /** Makes the folder if it is missing. The file appears at `path` only once it is whole. */
  downloadTo(fileId: string, path: string, options?: InvokeOptions): Promise<void>;
  /** A URL that is good for an hour. **It holds the token**, so never show or log it. */
  fileLink(fileId: string, options?: InvokeOptions): Promise<string>;
}

export interface Client extends Downloads {
  /** Resolves to Telegram's `result`, or throws `TelegramError` or `NetworkError`. */
  invoke<M extends Method>(call: { op: M } & Op<NoInfer<M>>, options?: InvokeOptions): Promise<Result<M>>;
  /** The bot's user id, read from its token with no call. */
  botId(): Promise<number>;
  /** Whether a call may be sent again when its fate is unknown. */
  mayRepeat(call: Op): boolean;
  /** 64 hex digits that depend only on the token and `purpose`, and give neither away. */
  deriveSecret(purpose: string): Promise<string>;
}
