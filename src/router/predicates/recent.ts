/** A map that forgets an entry `ttlMs` after it was set, and the oldest ones once it holds `capacity`. */
export function makeRecent<Value>(ttlMs: number, capacity: number) {
  // Two generations, since dropping a whole Map costs less than finding its oldest entry again and again.
  let young = new Map<string, { value: Value; setAt: number }>();
  let old: typeof young = new Map();

  return {
    get(key: string, now: number): Value | undefined {
      const entry = young.get(key) ?? old.get(key);
      return entry && now - entry.setAt < ttlMs ? entry.value : undefined;
    },
    set(key: string, value: Value, now: number): void {
      if (young.size >= capacity / 2) [old, young] = [young, new Map()];
      young.set(key, { value, setAt: now });
    },
    delete(key: string): void {
      young.delete(key);
      old.delete(key);
    },
  };
}
