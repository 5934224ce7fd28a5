import type { Update } from "../../api.js";
import { ChurnMap } from "../../churn-map.js";
import { laneOf } from "../../engine/chats/lanes.js";

const STALL_MS = 1_000;

export type Cursor = ReturnType<typeof makeCursor>;

/**
 * Decides the offset, which confirms every update below it. It follows the updates in the order received, never the
 * highest id, since Telegram's ids can start again lower.
 */
export function makeCursor(firstOffset: number | undefined) {
  /** Updates received and not yet confirmable, and those behind them. */
  const held = new ChurnMap<number, { update: Update; settled: boolean; at: number }>();
  /** Chats with an update that was moved past, and none finished since. */
  const stalled = new Set<string>();
  const passed = new Map<number, string>();
  let next = firstOffset;
  let movedAt = 0;

  function advance(): void {
    for (const id of held.keys()) {
      if (!held.get(id)?.settled) return;
      held.delete(id);
      movedAt = performance.now();
    }
  }

  /** Returns the updates that are new. */
  function receive(updates: Update[]): Update[] {
    const at = performance.now();
    if (held.size === 0) movedAt = at;
    const fresh = updates.filter(({ update_id }) => !held.has(update_id));
    for (const update of fresh) held.set(update.update_id, { update, settled: false, at });
    // A repeated answer may be cut short, so only news moves the offset.
    const last = fresh.at(-1);
    if (last) next = last.update_id + 1;
    return fresh;
  }

  /** The update may be confirmed. */
  function settle(updateId: number): void {
    const entry = held.get(updateId);
    if (entry) entry.settled = true;
    stalled.delete(passed.get(updateId) ?? "");
    passed.delete(updateId);
    advance();
  }

  /** The updates that have stood still for a second, and those that wait behind them. */
  function findStalled(): Update[] {
    const longAgo = performance.now() - STALL_MS;
    const lanes = new Set(stalled);
    const updates: Update[] = [];
    for (const { update, settled, at } of held.values()) {
      if (settled) continue;
      if (!lanes.has(laneOf(update)) && (movedAt > longAgo || at > longAgo)) break;
      lanes.add(laneOf(update));
      updates.push(update);
    }
    return updates;
  }

  /** Lets updates be confirmed though they are unfinished. */
  function pass(updates: Update[]): void {
    for (const update of updates) {
      const entry = held.get(update.update_id);
      if (!entry || entry.settled) continue;
      entry.settled = true;
      stalled.add(laneOf(update));
      passed.set(update.update_id, laneOf(update));
    }
    advance();
  }

  const offset = (): number | undefined => held.keys().next().value ?? next;
  return {
    receive,
    settle,
    findStalled,
    pass,
    offset,
    holds: (updateId: number) => held.has(updateId),
    isHolding: () => held.size > 0,
  };
}
