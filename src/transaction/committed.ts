// Committed state, for code outside handlers.
import type { Backend } from "../storage/backend.js";
import type { Host } from "./run.js";
import { visibleAt } from "./state.js";
import { checkKey } from "./tx.js";

const PAGE = 500;

export type Committed = ReturnType<typeof makeCommitted>;

export function makeCommitted({ state, now }: Host, scan: Backend["scan"], halted: AbortSignal) {
  async function read<T>(key: string): Promise<T | undefined> {
    checkKey(key);
    return state.currentValue(key, visibleAt(now(), await state.readCommitted(key))) as T | undefined;
  }

  async function readStore<Store>(): Promise<Store | undefined> {
    const { key = "store", initial } = state.specs.store ?? {};
    const store = await read<Store>(key);
    return store === undefined ? (initial as Store) : store;
  }

  async function* entries<T>(prefix: string): AsyncIterable<[string, T]> {
    for (let after: string | undefined = ""; after !== undefined; ) {
      halted.throwIfAborted();
      const page = await scan(prefix, after, PAGE);
      for (const [key, entry] of page) {
        if (visibleAt(now(), entry).version) yield [key, (await state.currentValue(key, entry)) as T];
      }
      after = page[PAGE - 1]?.[0];
    }
  }

  return { read, readStore, entries };
}
