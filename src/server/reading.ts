// A server's state and parked work, for code outside handlers.

import { sessionKeyOf } from "../engine/chats/lanes.js";
import type { Engine } from "../engine/engine.js";
import { describeParked, type FailedWork, type ParkedWork, retryChange } from "../engine/parked.js";
import { FAILED_KINDS, PARKED_KINDS, type ParkedKind } from "../storage/backend.js";

const PAGE = 500;
// A parked upload is read as text, of which the heap cannot hold a whole page.
const READ_AT_ONCE = 20;

export interface Reading {
  /** The committed store. */
  readStore<Store = unknown>(): Promise<Store | undefined>;
  /** The session of a chat id, or of what `session.key` returns; undefined if none has been written. */
  readSession<Session = unknown>(key: string | number): Promise<Session | undefined>;
  /** What `tx.write` committed under the key. */
  read<T = unknown>(key: string): Promise<T | undefined>;
  /** Every key that starts with `prefix`, with its value, a page at a time. Sessions are under "session:". */
  entries<T = unknown>(prefix: string): AsyncIterable<[key: string, value: T]>;
  /** Oldest first, 500 at most: pass the last id for more. */
  parked(after?: number): Promise<ParkedWork[]>;
  /** The same for updates whose handler failed, and for failed tasks that no route took. */
  failed(after?: number): Promise<FailedWork[]>;
  /** Puts parked or failed work at the end of its chat's queue. Resolves to false if there is none with this id. */
  retryParked(id: number): Promise<boolean>;
  dropParked(id: number): Promise<boolean>;
}

export function makeReading(parts: Pick<Engine, "host" | "committed" | "backend" | "life">): Reading {
  const { host, committed, backend, life } = parts;

  async function list<Work>(kinds: readonly ParkedKind[], after = 0): Promise<Work[]> {
    life.halted.throwIfAborted();
    const works: (ParkedWork | FailedWork)[] = [];
    for (let isMore = true; isMore && works.length < PAGE; ) {
      const rows = await backend.parked(works.at(-1)?.id ?? after, READ_AT_ONCE, kinds);
      works.push(...rows.map(describeParked));
      isMore = rows.length === READ_AT_ONCE;
    }
    return works as Work[];
  }

  async function unpark(id: number, retry: boolean): Promise<boolean> {
    life.halted.throwIfAborted();
    const [work] = Number.isSafeInteger(id) ? await backend.parked(id - 1, 1) : [];
    if (work?.id !== id) return false;
    return (await host.state.commit(retry ? retryChange(work) : { unpark: id })) === "ok";
  }

  return {
    ...committed,
    readSession: (key) => committed.read(sessionKeyOf(key)),
    parked: (after) => list(PARKED_KINDS, after),
    failed: (after) => list(FAILED_KINDS, after),
    retryParked: (id) => unpark(id, true),
    dropParked: (id) => unpark(id, false),
  };
}
