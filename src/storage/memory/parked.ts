import { type Change, FAILED_KINDS, MOST_PARKED, type Parked, type ParkedKind, sizeOf } from "../backend.js";

// Failed uploads keep their bytes.
const MOST_CHARS = 32_000_000;

export function makeParked() {
  const all = new Map<number, Parked>();
  /** Of each kind, the work that may be dropped, oldest first. */
  const droppable = new Map<ParkedKind, { works: Set<Parked>; chars: number }>();
  const counts = { parked: 0, failed: 0 };
  const counterFor = ({ kind }: Parked) => (FAILED_KINDS.includes(kind) ? "failed" : "parked");
  let lastId = 0;

  function remove(id: number): void {
    const work = all.get(id) as Parked;
    const group = droppable.get(work.kind);
    all.delete(id);
    counts[counterFor(work)]--;
    if (group?.works.delete(work)) group.chars -= sizeOf(work);
  }

  /** Returns how many it dropped to make way. */
  function add(given: NonNullable<Change["park"]>, at: number): number {
    const work = { ...given, id: ++lastId, at };
    all.set(work.id, work);
    counts[counterFor(work)]++;
    if (work.pinned) return 0;
    const group = droppable.get(work.kind) ?? { works: new Set(), chars: 0 };
    droppable.set(work.kind, group);
    const { size } = group.works.add(work);
    group.chars += sizeOf(work);
    for (const oldest of group.works) {
      if (oldest === work || (group.works.size <= MOST_PARKED && group.chars <= MOST_CHARS)) break;
      remove(oldest.id);
    }
    return size - group.works.size;
  }

  function list(after: number, limit: number, kinds?: readonly ParkedKind[]): Parked[] {
    return [...all.values()].filter(({ id, kind }) => id > after && (kinds?.includes(kind) ?? true)).slice(0, limit);
  }

  return { add, remove, list, counts, has: (id: number) => all.has(id) };
}
