// A server's state and parked work, for code outside handlers.
import type { Op, Update } from "../api.js";
import { type StoreMount, visibleAt } from "../storage/state.js";
import { checkKey } from "../storage/tx.js";
import type { Engine } from "./engine.js";
import { decodeBody, decodeCalls } from "./job-codec.js";
import { sessionKeyOf } from "./lanes.js";

const PAGE = 500;

/** An update that kept crashing the process, or the calls of a response from the one that failed. */
export interface ParkedWork {
  id: number;
  kind: "update" | "calls";
  at: Date;
  reason: string;
  update: Update;
  ops: Op[];
}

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

export function makeReading(engine: Engine): Reading {
  const { state, backend, writer } = engine;

  async function read<T>(key: string): Promise<T | undefined> {
    checkKey(key);
    return visibleAt(engine.now(), await state.readCommitted(key)).value as T | undefined;
  }

  async function readStore<Store>(): Promise<Store | undefined> {
    const mount: Partial<StoreMount> = [...state.mounts.values()].at(-1) ?? {};
    const store = await read<Store>(mount.key ?? "store");
    return store === undefined ? (mount.initial as Store) : store;
  }

  async function* entries<T>(prefix: string): AsyncIterable<[string, T]> {
    for (let after: string | undefined = ""; after !== undefined; ) {
      engine.halted.throwIfAborted();
      const page = await backend.scan(prefix, after, PAGE);
      for (const [key, entry] of page) if (visibleAt(engine.now(), entry).version) yield [key, entry.value as T];
      after = page[PAGE - 1]?.[0];
    }
  }

  async function parked(after = 0): Promise<ParkedWork[]> {
    engine.halted.throwIfAborted();
    return (await backend.parked(after, PAGE)).map(({ id, kind, at, reason, body, calls }) => {
      return {
        id,
        kind: kind as ParkedWork["kind"],
        at: new Date(at),
        reason,
        update: decodeBody(body).update,
        ops: calls ? decodeCalls(calls) : [],
      };
    });
  }

  async function unpark(id: number, retry: boolean): Promise<boolean> {
    engine.halted.throwIfAborted();
    const [work] = Number.isSafeInteger(id) ? await backend.parked(id - 1, 1) : [];
    if (work?.id !== id) return false;
    const add = retry ? [{ lane: work.lane, body: work.body, calls: work.calls }] : [];
    return (await writer.submit({ unpark: id, add })) === "ok";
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
