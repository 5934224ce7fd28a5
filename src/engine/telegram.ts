// A server's link to Telegram, which outwaits outages and shows them in health.
import type { UserFromGetMe } from "@grammyjs/types";
import type { Op } from "../api.js";
import { isFromGateway, isVerdict } from "../client/errors.js";
import { AS_SERVER, type Failures, type RetryOptions } from "../client/retry.js";
import type { Client } from "../client-type.js";
import { type Sent, sendCall } from "./calls.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Monitor } from "./monitor.js";

export const BAD_TOKEN_CODES = [401, 404, 421];

export const isBadToken = (error: unknown): boolean => isVerdict(error) && BAD_TOKEN_CODES.includes(error.code);

export interface SendOptions extends Pick<RetryOptions, "onRetry" | "failures" | "beforeWait"> {
  /** How long ago the call was committed. */
  waitedMs?: number;
}

/** What `beforeWait` throws to take a wait upon itself. The call has not failed, and is sent again later. */
export class Postponed {
  constructor(
    readonly waitMs: number,
    readonly failures: Failures,
  ) {}
}

export type Telegram = ReturnType<typeof makeTelegram>;

/** `onMoved` hears when a call finds that its group has become a supergroup. */
export function makeTelegram(
  client: Client,
  life: Lifecycle,
  monitor: Monitor,
  onMoved: (from: number, to: number) => Promise<void>,
) {
  let fetchingMe: Promise<UserFromGetMe> | undefined;

  async function fetchMe(): Promise<UserFromGetMe> {
    // Under a webhook this can be the first contact, where a page may mean a wrong `baseUrl`, which must not go unseen.
    const onRetry = (error: Error) =>
      isFromGateway(error) ? monitor.fault("calls", fetchMe, error) : monitor.noteRetry(error);
    fetchingMe ??= client.invoke({ op: "getMe" }, { ...AS_SERVER, signal: life.halted, onRetry });
    try {
      telegram.me = await fetchingMe;
      return telegram.me;
    } catch (error) {
      if (isBadToken(error)) life.beginStop(error);
      throw error;
    } finally {
      fetchingMe = undefined;
      monitor.recovered("calls", fetchMe);
    }
  }

  /** Sends one committed call. `onRetry` can end its tries by throwing. Never rejects. */
  async function send(call: Op, signal: AbortSignal, options: SendOptions = {}): Promise<Sent> {
    function onRetry(error: Error): void {
      monitor.fault("calls", onRetry, error);
      options.onRetry?.(error);
    }
    const { failures, beforeWait, waitedMs } = options;
    const sent = await sendCall(
      client,
      call,
      { signal, onRetry, failures, beforeWait, ...AS_SERVER },
      waitedMs,
      onMoved,
    );
    monitor.recovered("calls", onRetry);
    if ("error" in sent && sent.error instanceof Postponed) return sent;
    if (!("error" in sent)) {
      monitor.totals.calls++;
      return sent;
    }
    // A revoked token is not this call's failure. If getMe agrees, the server ends, and the call waits for the next.
    if (isVerdict(sent.error) && sent.error.code === 401) await fetchMe().catch(() => {});
    if (!signal.aborted && !call.optional) monitor.totals.failedCalls++;
    return sent;
  }

  const telegram = { client, me: undefined as UserFromGetMe | undefined, fetchMe, send };
  return telegram;
}
