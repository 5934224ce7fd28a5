import type { Database } from "./database.js";
import { openSession, type Session } from "./session.js";

/** Between tries while the database is away. */
export const RETRY_MS = 250;
/** Only a start's own sessions look for a pooler, so that a worker never needs a connection beyond its five. */
const PROBED = 2;

/** Gives the same session while it lives, and after that a new one. */
export type Line = () => Promise<Session>;

export interface Lines {
  /** `setUp` runs on each new session before anyone else gets it. */
  line(setUp?: (session: Session) => Promise<void>): Line;
  close(): Promise<void>;
  closed: AbortSignal;
}

/** A process's connections, each made when it is first needed. */
export function makeLines(database: Database, name: string): Lines {
  const sessions = new Set<Session>();
  const closing = new AbortController();
  let opened = 0;

  async function open(setUp?: (session: Session) => Promise<void>): Promise<Session> {
    closing.signal.throwIfAborted();
    const session = await openSession(database, name, { probe: opened < PROBED, signal: closing.signal });
    opened++;
    sessions.add(session);
    session.ended.addEventListener("abort", () => sessions.delete(session));
    try {
      closing.signal.throwIfAborted();
      await setUp?.(session);
      session.ended.throwIfAborted();
      return session;
    } catch (error) {
      await session.end();
      throw error;
    }
  }

  function line(setUp?: (session: Session) => Promise<void>): Line {
    let current: Promise<Session> | undefined;
    const forget = () => {
      current = undefined;
    };
    return () => {
      if (current) return current;
      current = open(setUp);
      current.then(({ ended }) => (ended.aborted ? forget() : ended.addEventListener("abort", forget)), forget);
      return current;
    };
  }

  async function close(): Promise<void> {
    closing.abort(new Error("The PostgreSQL storage is closed."));
    await Promise.all([...sessions].map((session) => session.end()));
  }

  return { line, close, closed: closing.signal };
}
