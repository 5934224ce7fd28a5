/**
 * A map for large values that come and go with every update. V8 links a Map's outgrown tables in a chain, each with the
 * values that it held, and once one is old, the young collector keeps them all. A plain Map of requests in flight so
 * moves every request to the old heap, which doubles a busy bot's memory. Here a table holds only boxes, emptied on delete.
 */
export class ChurnMap<Key, Value> {
  readonly #boxes = new Map<Key, { value: Value | undefined }>();

  get size(): number {
    return this.#boxes.size;
  }

  has(key: Key): boolean {
    return this.#boxes.has(key);
  }

  get(key: Key): Value | undefined {
    return this.#boxes.get(key)?.value;
  }

  set(key: Key, value: Value): void {
    const box = this.#boxes.get(key);
    if (box) box.value = value;
    else this.#boxes.set(key, { value });
  }

  delete(key: Key): boolean {
    const box = this.#boxes.get(key);
    if (box) box.value = undefined;
    return this.#boxes.delete(key);
  }

  keys(): IterableIterator<Key> {
    return this.#boxes.keys();
  }

  *values(): Generator<Value> {
    for (const { value } of this.#boxes.values()) yield value as Value;
  }
}
