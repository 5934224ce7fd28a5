const MOST_IN_CHUNK = 1024;

/** The index of the first item that `isPast` is true for, where it is false for all before and true for all after. */
function firstPast<T>(items: readonly T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Items in the order of their `at`, and then of their adding. They are kept in chunks, so no change moves them all. */
export function makeTimeline<T extends { at: number }>() {
  type Slot = { item: T; order: number };
  const chunks: Slot[][] = [];
  const slots = new Map<T, Slot>();
  let added = 0;

  function locate({ item, order }: Slot): [chunk: number, index: number] {
    const isPast = (other: Slot) => (other.item.at === item.at ? other.order >= order : other.item.at > item.at);
    const found = firstPast(chunks, (chunk) => isPast(chunk.at(-1) as Slot));
    const chunk = Math.max(0, Math.min(found, chunks.length - 1));
    return [chunk, firstPast(chunks[chunk] ?? [], isPast)];
  }

  function add(item: T): void {
    const slot = { item, order: added++ };
    const [number, index] = locate(slot);
    const chunk = chunks[number] ?? [];
    chunks[number] = chunk;
    chunk.splice(index, 0, slot);
    if (chunk.length > MOST_IN_CHUNK) chunks.splice(number + 1, 0, chunk.splice(MOST_IN_CHUNK / 2));
    slots.set(item, slot);
  }

  function remove(item: T): void {
    const slot = slots.get(item);
    if (!slot) return;
    const [number, index] = locate(slot);
    chunks[number]?.splice(index, 1);
    if (chunks[number]?.length === 0) chunks.splice(number, 1);
    slots.delete(item);
  }

  const first = (): T | undefined => chunks[0]?.[0]?.item;

  function takeDue(now: number, limit = Infinity): T[] {
    const due: T[] = [];
    for (let item = first(); item && item.at <= now && due.length < limit; item = first()) {
      remove(item);
      due.push(item);
    }
    return due;
  }

  const list = (): T[] => chunks.flat().map(({ item }) => item);
  return { add, remove, takeDue, list, nextAt: () => first()?.at, count: () => slots.size };
}
