import type { Update } from "@grammyjs/types";
import { clamp } from "../params.js";
import { pause } from "../pause.js";
import { applyAllowedUpdates, pending, remove } from "../queue.js";
import { conflict } from "../refusal.js";
import { changed, type Methods, penalty, type World } from "../world.js";

const MAX_BATCH_BYTES = 4 * 2 ** 20;
const THROTTLE = 3000;

/** Deletes what `offset` confirms, and gives the offset to read from. */
function confirm(world: World, offset: number): number {
  if (offset < 0) {
    for (const { update } of [...pending(world)].slice(0, offset)) remove(world, update.update_id);
    return 0;
  }
  const head = world.queue.keys().next().value ?? world.nextUpdateId;
  if (offset > world.nextUpdateId + 10 || offset < head - 100_000) return 0;
  for (const id of world.queue.keys()) {
    if (id >= offset) break;
    remove(world, id);
  }
  return offset;
}

function read(world: World, offset: number, limit: number): Update[] {
  const batch: Update[] = [];
  let size = 0;
  for (const { update, bytes } of pending(world)) {
    size += bytes;
    if (batch.length === limit || (size > MAX_BATCH_BYTES && batch.length > 0)) break;
    if (update.update_id >= offset) batch.push(update);
    else remove(world, update.update_id);
  }
  return batch;
}

/** Waits as the bot's one long poll, until `isReady`. Gives the reason if another call took its place. */
async function waitAsPoller(world: World, ms: number, isReady: () => boolean, hungUp: AbortSignal) {
  const over = new AbortController();
  let eviction: string | undefined;
  const waiter = {
    wake() {
      if (isReady()) over.abort();
    },
    evict(reason: string) {
      eviction = reason;
      over.abort();
    },
  };
  world.polling.waiter?.evict(
    "terminated by other getUpdates request; make sure that only one bot instance is running",
  );
  world.polling.waiter = waiter;
  changed(world);
  await pause(ms, over.signal, hungUp);
  if (world.polling.waiter === waiter) world.polling.waiter = undefined;
  return eviction;
}

/** Telegram holds back a 409 that follows another closely. */
async function failWithConflict(world: World, reason: string, hungUp: AbortSignal): Promise<never> {
  const { lastConflictAt = -Infinity } = world.polling;
  if (world.now() - lastConflictAt < THROTTLE) await pause(penalty(world, THROTTLE), hungUp);
  else world.polling.lastConflictAt = world.now();
  throw conflict(reason);
}

export const pollingMethods: Methods = {
  async getUpdates(world, params, hungUp) {
    if (world.webhook) {
      const reason =
        "can't use getUpdates method while webhook is active; use deleteWebhook to delete the webhook first";
      return failWithConflict(world, reason, hungUp);
    }
    const offset = params.integer("offset");
    let limit = clamp(params.integer("limit", 100), 1, 100);
    let timeout = clamp(params.integer("timeout"), 0, 50) * 1000;
    applyAllowedUpdates(world, params);

    const { last } = world.polling;
    const sinceSameOffset = last?.offset === offset ? world.now() - last.at : Infinity;
    if (sinceSameOffset < THROTTLE) timeout = Math.max(timeout, penalty(world, THROTTLE));
    if (sinceSameOffset < 500) limit = 1;
    world.polling.last = { offset, at: world.now() };

    confirm(world, offset);
    // The offset is weighed anew after a wait, in case the ids have started over.
    const next = (count: number) => read(world, confirm(world, Math.max(offset, 0)), count);
    const isReady = () => next(1).length > 0;
    if (timeout > 0 && !hungUp.aborted && !isReady()) {
      const eviction = await waitAsPoller(world, timeout, isReady, hungUp);
      if (eviction) return failWithConflict(world, eviction, hungUp);
    }
    return next(limit);
  },
};
