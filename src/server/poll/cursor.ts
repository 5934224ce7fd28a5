import type { Update } from "../../api.js";
import { laneOf } from "../../engine/chats/lanes.js";

const STALL_MS = 1_000;

export type Cursor = ReturnType<typeof makeCursor>;

/**
 * Decides the offset, which confirms every update below it. It follows the updates in the order received, never the
 * highest id, since Telegram's ids can start again lower.
 */
export function makeCursor(firstOffset: number | undefined) {
  /** Updates received and not yet confirmable, and those behind them. */
  const held = new Map<number, { update: Update; settled: boolean; at: number }>();
  /** Chats with an update that was moved past, and none finished since. */
  const stalled = new Set<string>();
  const passed = new Map<number, string>();
  let next = firstOffset;
  let movedAt = 0;

  function advance(): void {
    for (const [id, { settled }] of held) {
      if (!settled) return;
      held.delete(id);
      movedAt = Date.now();
    }
  }

  /** Returns the updates that are new. */
  function receive(updates: Update[]): Update[] {
    const at = Date.now();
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

  /** Gives up holding what has stood still for a second, and what waits behind it. Returns their ids. */
  function passStalled(): number[] {
    const longAgo = Date.now() - STALL_MS;
    const ids: number[] = [];
    for (const [id, entry] of held) {
      if (entry.settled) continue;
      const lane = laneOf(entry.update);
      if (!stalled.has(lane) && (movedAt > longAgo || entry.at > longAgo)) break;
      entry.settled = true;
      stalled.add(lane);
      passed.set(id, lane);
      ids.push(id);
    }
    advance();
    return ids;
  }

  const offset = (): number | undefined => held.keys().next().value ?? next;
  return {
    receive,
    settle,
    passStalled,
    offset,
    holds: (updateId: number) => held.has(updateId),
    isHolding: () => held.size > 0,
  };
}
