// A server's link to Telegram, which outwaits outages and shows them in health.
import type { UserFromGetMe } from "@grammyjs/types";
import type { Op } from "../api.js";
import { TelegramError } from "../client/errors.js";
import type { Client } from "../client-type.js";
import { type Sent, sendCall } from "./calls.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Monitor } from "./monitor.js";

export const isBadToken = (error: unknown): boolean =>
  error instanceof TelegramError && [401, 404, 421].includes(error.code);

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
    fetchingMe ??= client.invoke(
      { op: "getMe" },
      { signal: life.halted, retry: "patient", onRetry: monitor.noteRetry },
    );
    try {
      telegram.me = await fetchingMe;
      return telegram.me;
    } catch (error) {
      if (isBadToken(error)) life.beginStop(error);
      throw error;
    } finally {
      fetchingMe = undefined;
    }
  }

  /** Sends one committed call. Never rejects. */
  async function send(call: Op, signal: AbortSignal, alsoOnRetry?: (error: Error) => void): Promise<Sent> {
    function onRetry(error: Error): void {
      monitor.fault("calls", onRetry, error);
      alsoOnRetry?.(error);
    }
    const sent = await sendCall(client, call, { signal, onRetry, retry: "patient" }, onMoved);
    monitor.recovered("calls", onRetry);
    if (!("error" in sent)) {
      monitor.totals.calls++;
      return sent;
    }
    // A revoked token is not this call's failure. If getMe agrees, the server ends, and the call waits for the next.
    if (sent.error instanceof TelegramError && sent.error.code === 401) await fetchMe().catch(() => {});
    if (!signal.aborted && !call.optional) monitor.totals.failedCalls++;
    return sent;
  }

  const telegram = { client, me: undefined as UserFromGetMe | undefined, fetchMe, send };
  return telegram;
}
