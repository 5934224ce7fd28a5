// A server's state and parked work, for code outside handlers.

import { sessionKeyOf } from "../engine/chats/lanes.js";
import type { Engine } from "../engine/engine.js";
import { describeParked, type ParkedWork, retryChange } from "../engine/parked.js";
import type { StoreSpec } from "../transaction/manifest.js";
import { visibleAt } from "../transaction/state.js";
import { checkKey } from "../transaction/tx.js";

const PAGE = 500;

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
  /** Puts parked work at the end of its chat's queue. Resolves to false if there is none with this id. */
  retryParked(id: number): Promise<boolean>;
  dropParked(id: number): Promise<boolean>;
}

export function makeReading({ host, backend, life }: Pick<Engine, "host" | "backend" | "life">): Reading {
  const { state, now } = host;

  async function read<T>(key: string): Promise<T | undefined> {
    checkKey(key);
    return visibleAt(now(), await state.readCommitted(key)).value as T | undefined;
  }

  async function readStore<Store>(): Promise<Store | undefined> {
    const spec: Partial<StoreSpec> = [...state.stores.values()].at(-1) ?? {};
    const store = await read<Store>(spec.key ?? "store");
    return store === undefined ? (spec.initial as Store) : store;
  }

  async function* entries<T>(prefix: string): AsyncIterable<[string, T]> {
    for (let after: string | undefined = ""; after !== undefined; ) {
      life.halted.throwIfAborted();
      const page = await backend.scan(prefix, after, PAGE);
      for (const [key, entry] of page) if (visibleAt(now(), entry).version) yield [key, entry.value as T];
      after = page[PAGE - 1]?.[0];
    }
  }

  async function parked(after = 0): Promise<ParkedWork[]> {
    life.halted.throwIfAborted();
    return (await backend.parked(after, PAGE)).map(describeParked);
  }

  async function unpark(id: number, retry: boolean): Promise<boolean> {
    life.halted.throwIfAborted();
    const [work] = Number.isSafeInteger(id) ? await backend.parked(id - 1, 1) : [];
    if (work?.id !== id) return false;
    return (await state.commit(retry ? retryChange(work) : { unpark: id })) === "ok";
  }

  return {
    read,
    readStore,
    readSession: (key) => read(sessionKeyOf(key)),
    entries,
    parked,
    retryParked: (id) => unpark(id, true),
    dropParked: (id) => unpark(id, false),
  };
}
