import { SEEN_FOR_MS } from "../backend.js";
import { addId, blockOf, emptyBlock, hasId } from "../seen.js";
import type { Connection } from "./connection.js";

export function pruneSeen(db: Connection, bot: number, now: number): void {
  db.run("DELETE FROM seen WHERE bot = ? AND at <= ?", bot, now - SEEN_FOR_MS);
}

/** The remembered update ids as one batch adds to them. */
export function draftSeen(db: Connection, bot: number, now: number) {
  const loaded = new Map<number, Buffer>();
  const changed = new Map<number, Buffer>();

  function bitsFor(updateId: number): Buffer {
    const block = blockOf(updateId);
    let bits = loaded.get(block);
    if (!bits) {
      const sql = "SELECT bits FROM seen WHERE bot = ? AND block = ? AND at > ?";
      bits = Buffer.from(db.get<{ bits: Uint8Array }>(sql, bot, block, now - SEEN_FOR_MS)?.bits ?? emptyBlock());
      loaded.set(block, bits);
    }
    return bits;
  }

  return {
    has: (updateId: number) => hasId(bitsFor(updateId), updateId),
    add(updateId: number): void {
      const bits = bitsFor(updateId);
      addId(bits, updateId);
      changed.set(blockOf(updateId), bits);
    },
    save(): void {
      const rows = Array.from(changed, ([block, bits]) => [bot, block, now, bits]);
      db.runRows("REPLACE INTO seen (bot, block, at, bits) VALUES ?", rows);
    },
  };
}
