import { setTimeout as sleep } from "node:timers/promises";
import { unlessAborted } from "../../waiting.js";
import type { Lock } from "../backend.js";
import { type Line, type Lines, RETRY_MS } from "./lines.js";
import type { Session } from "./session.js";

/**
 * A statement that waits for a lock holds a snapshot, and until it ends no dead row in the database can be removed.
 * So only the turn, which is held briefly and must be fair, is queued for. The rest are held for days, and are tried.
 */
const QUEUED_FOR = "turn";
const QUEUE = "select true as granted from pg_advisory_lock(tg_ring.lock_id($1, $2))";
const TRY = "select pg_try_advisory_lock(tg_ring.lock_id($1, $2)) as granted";

/** Advisory locks. A wait blocks its session, so each name has its own. */
export function makeLocks(lines: Lines, bot: number, onFault: (name: string, error?: unknown) => void) {
  const lineFor = new Map<string, Line>();

  function held(session: Session, name: string): Lock {
    const lost = new AbortController();
    const lose = () => lost.abort(session.ended.reason);
    let released = false;
    session.ended.throwIfAborted();
    session.ended.addEventListener("abort", lose);
    return {
      lost: lost.signal,
      release() {
        if (released) return;
        released = true;
        session.ended.removeEventListener("abort", lose);
        session.query("select pg_advisory_unlock(tg_ring.lock_id($1, $2))", [bot, name]).catch(session.end);
      },
    };
  }

  async function take(line: Line, name: string, signal: AbortSignal): Promise<Lock> {
    const session = await unlessAborted(line(), signal);
    onFault(name);
    try {
      const [text, timeoutMs] = name === QUEUED_FOR ? [QUEUE, Infinity] : [TRY];
      for (;;) {
        const asked = session.query<{ granted: boolean }>(text, [bot, `lock ${name}`], timeoutMs);
        if ((await unlessAborted(asked, signal))[0]?.granted) return held(session, `lock ${name}`);
        await unlessAborted(sleep(RETRY_MS), signal);
      }
    } catch (error) {
      // Whether or not the lock was granted in the meantime, this gives it up.
      void session.end();
      throw error;
    }
  }

  return async function lock(name: string, signal: AbortSignal): Promise<Lock> {
    const line = lineFor.get(name) ?? lines.line();
    lineFor.set(name, line);
    try {
      for (let faults = 0; ; faults++) {
        signal.throwIfAborted();
        try {
          return await take(line, name, signal);
        } catch (error) {
          signal.throwIfAborted();
          lines.closed.throwIfAborted();
          // One fault is only a session that ended. A second means that no new one can be had.
          if (faults > 0) onFault(name, error);
          await unlessAborted(sleep(RETRY_MS), signal);
        }
      }
    } finally {
      onFault(name);
    }
  };
}
