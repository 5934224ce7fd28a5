import { type Params, UPDATE_KINDS, type Update } from "../../api.js";
import { TelegramError } from "../../client/errors.js";
import type { Engine } from "../../engine/engine.js";
import { type Intake, isUpdate } from "../../engine/inbox.js";
import { isBadToken } from "../../engine/telegram.js";
import { warnOnce } from "../../logger.js";
import { backoffMs, sleep } from "../../waiting.js";
import { isNonePending } from "../server.js";
import { makeCursor } from "./cursor.js";

const LONG_POLL_SECONDS = 25;
// Asked for the same offset within half a second, Telegram hands over only one update.
const REPEAT_MS = 510;
// When the oldest update finishes, the rest of its batch is usually about to.
const LINGER_MS = 15;
const MOST_LINGER_MS = 100;
const LEAST_EMPTY_POLL_MS = 200;

type Parts = Pick<Engine, "telegram" | "inbox" | "life" | "monitor" | "backend" | "journal">;

export type UpdateOpts = Params<"getUpdates">;

export function webhookInTheWay(cause?: unknown): Error {
  return new Error(
    "This bot has a webhook, so it cannot poll. It may be the live bot's. " +
      "To remove it and poll here, pass deleteWebhook: true.",
    { cause },
  );
}

/** Ends the server if `error` cannot pass, and otherwise waits before the next try. */
export async function backOff(
  { life, monitor }: Pick<Engine, "life" | "monitor">,
  error: unknown,
  failures: number,
  signal: AbortSignal,
): Promise<void> {
  if (signal.aborted) return;
  const refusal = error instanceof TelegramError ? error : undefined;
  if (isBadToken(error)) return life.beginStop(error);
  if (refusal?.code === 409 && /webhook is active/i.test(refusal.description)) {
    return life.beginStop(webhookInTheWay(error));
  }
  monitor.fault("intake", "poll", error);
  const askedMs = 1000 * (refusal?.parameters?.retry_after ?? 0);
  await sleep(Math.max(askedMs, backoffMs(failures, 5_000)), signal).catch(() => {});
}

export function makePollLoop(parts: Parts, updateOpts: UpdateOpts) {
  const { telegram, inbox, life, monitor, backend, journal } = parts;
  // The offset confirms every update below it, so the cursor holds it at the oldest update that is not yet settled.
  const cursor = makeCursor(updateOpts.offset);
  const request = { ...updateOpts };
  request.timeout ??= LONG_POLL_SECONDS;
  request.allowed_updates ??= UPDATE_KINDS;
  const polls = { started: 0, answered: 0, awaited: 0, offset: undefined as number | undefined, at: 0 };
  /** How many updates Telegram held at the start and has yet to hand over. */
  const pending = { count: 0 };

  // A durable storage has an update safe once it is stored. In memory, only Telegram has, until it is finished.
  const intake: Intake = backend.durable ? {} : { finished: cursor.settle, confirm: confirmEarly, caughtUp };

  function caughtUp(): Promise<unknown> {
    const { started } = polls;
    return life.until(() => polls.answered > started || life.stopping.aborted || !inbox.isOpen());
  }

  /** An offset confirms all before it, so this waits for earlier updates to finish, and then for one more poll. */
  async function confirmEarly(updateIds: number[]): Promise<void> {
    const until = (condition: () => boolean) =>
      life.until(() => condition() || life.stopping.aborted || !inbox.isOpen());
    if (!updateIds.some(cursor.holds)) return;
    polls.awaited++;
    for (const updateId of updateIds) cursor.settle(updateId);
    life.changed();
    await until(() => !updateIds.some(cursor.holds));
    const { started } = polls;
    await until(() => polls.answered > started);
    polls.awaited--;
  }

  async function getUpdates(params: UpdateOpts, signal: AbortSignal, timeoutMs?: number): Promise<Update[]> {
    const updates = await telegram.client.invoke(
      { op: "getUpdates", request: params },
      { signal, timeoutMs, retry: "none" },
    );
    if (Array.isArray(updates)) return updates.filter(isUpdate);
    throw new Error("getUpdates was answered with something other than a list. Check the client's baseUrl.");
  }

  async function accept(update: Update): Promise<boolean> {
    const fresh = await inbox.accept(update, pending.count-- > 0);
    if (backend.durable || !fresh) cursor.settle(update.update_id);
    return fresh;
  }

  /** Telegram has had this offset, so what lies below it will not come again. */
  function forgetBelow(offset = -Infinity): void {
    journal.forget((updateId) => updateId < offset && !cursor.holds(updateId));
  }

  /** While updates are unconfirmed, Telegram answers at once with the same ones, so the next poll has to wait. */
  async function waitForProgress(isFull: boolean, signal: AbortSignal): Promise<void> {
    const stalled = isFull ? cursor.findStalled() : [];
    // Telegram shows only 100 unconfirmed updates, so slow ones are confirmed to let newer ones in. A store's file can keep them.
    if (stalled.length > 0 && journal.isOpen()) {
      if (!journal.isFull() && (await journal.hold(stalled))) return cursor.pass(stalled);
    } else if (stalled.length > 0) {
      cursor.pass(stalled);
      const remedy = "They would be lost in a crash: use a storage, or make the handler faster.";
      const message = `A slow update kept newer ones out, so unfinished updates are now confirmed. ${remedy}`;
      return warnOnce(monitor.logger, { update_id: stalled[0]?.update_id, updates: stalled.length }, message);
    }
    const moves = (withinMs: number, from = cursor.offset()) =>
      life.until(() => signal.aborted || cursor.offset() !== from, withinMs);
    await moves(polls.at + REPEAT_MS - performance.now());
    // A poll that left in the middle of a batch would split it for good, and each part would wait for the other's poll.
    const lingerUntil = performance.now() + MOST_LINGER_MS;
    while (cursor.isHolding() && !signal.aborted && performance.now() < lingerUntil && (await moves(LINGER_MS)));
  }

  async function pollOnce(signal: AbortSignal): Promise<void> {
    await life.until(() => signal.aborted || inbox.isOpen());
    signal.throwIfAborted();
    const number = ++polls.started;
    Object.assign(polls, { offset: cursor.offset(), at: performance.now() });
    const timeout = polls.awaited > 0 ? 0 : request.timeout;
    const updates = await getUpdates({ ...request, timeout, offset: polls.offset }, signal);
    monitor.last.pollAt = new Date();
    monitor.recovered("intake", "poll");
    forgetBelow(updates.length === 0 ? Infinity : polls.offset);
    const stored = await Promise.all(cursor.receive(updates).map(accept));
    if (updates.length === 0) pending.count = 0;
    polls.answered = number;
    life.changed();
    if (cursor.isHolding()) await waitForProgress(updates.length >= Math.min(request.limit ?? 100, 100), signal);
    else if (!stored.includes(true) && cursor.offset() === polls.offset) {
      await sleep(polls.at + LEAST_EMPTY_POLL_MS - performance.now(), signal);
    }
  }

  async function run(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; ) {
      try {
        await pollOnce(signal);
        failures = 0;
      } catch (error) {
        await backOff(parts, error, failures++, signal);
      }
    }
  }

  /** A negative offset drops all but the newest update; the next poll drops that. */
  async function dropPending(signal: AbortSignal): Promise<void> {
    const newest = await getUpdates({ ...request, offset: -1, timeout: 0 }, signal);
    for (const { update_id } of cursor.receive(newest)) cursor.settle(update_id);
    pending.count = 0;
  }

  async function forgetIfNonePending(): Promise<void> {
    if (!journal.isEmpty() && (await isNonePending(telegram))) forgetBelow(Infinity);
  }

  /** Tells Telegram of what was finished since the last poll. */
  async function confirm(): Promise<void> {
    const offset = cursor.offset();
    if (offset === polls.offset) await forgetIfNonePending();
    // A poll that was cut short in its first moments may not have arrived. Telegram acts on a repeat at once,
    // but may take 3 seconds to answer it. The journal forgets nothing on a guess, so it needs that answer.
    const isSameOffset = offset === polls.offset && journal.isEmpty();
    if (offset === undefined || (isSameOffset && (backend.durable || performance.now() - polls.at > 250))) return;
    const timeoutMs = isSameOffset ? 250 : 3_500;
    await getUpdates({ ...request, offset, limit: 1, timeout: 0 }, AbortSignal.timeout(timeoutMs)).catch((error) => {
      if (!isSameOffset) throw error;
    });
    forgetBelow(offset);
    await forgetIfNonePending();
  }

  return { intake, run, dropPending, confirm, pending };
}
