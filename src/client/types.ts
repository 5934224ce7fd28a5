import type { Method, Op, Params, Result } from "../api.js";

export interface InvokeOptions {
  signal?: AbortSignal;
  /** For each try. */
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

export interface Client {
  /** Resolves to Telegram's `result`, or throws `TelegramError` or `NetworkError`. */
  invoke<M extends Method>(call: { op: M; request?: Params<M> } & Op<M>, options?: InvokeOptions): Promise<Result<M>>;
  /** The bot's user id, read from its token with no call. */
  botId(): Promise<number>;
  /** Whether a call may be sent again when its fate is unknown. */
  mayRepeat(call: Op): boolean;
  /** 64 hex digits that depend only on the token and `purpose`, and give neither away. */
  deriveSecret(purpose: string): Promise<string>;
}
