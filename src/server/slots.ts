import PQueue from "p-queue";

export type Release = () => void;
export type Slots = ReturnType<typeof makeSlots>;

/** A semaphore. A handler gives its slot back while it waits, so `queue.add(handler)` would not do. */
export function makeSlots(concurrency: number) {
  const queue = new PQueue({ concurrency });
  return {
    take: (priority = 0) =>
      new Promise<Release>((granted) => void queue.add(() => new Promise<void>(granted), { priority })),
    waiting: () => queue.size,
  };
}
