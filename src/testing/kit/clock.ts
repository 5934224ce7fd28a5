import { laneOf } from "../../engine/chats/lanes.js";
import type { App } from "../../engine/job.js";
import type { BotRequest, Effects } from "../../spec.js";

const MOST_EVENTS_AT_ONCE = 1_000;

export type Clock = ReturnType<typeof makeClock>;

/** Unless it is `live`, it stands still, so that what a test sees does not depend on the speed of the machine. */
export function makeClock(live: boolean) {
  // On a whole second, as the dates of messages are.
  const start = Math.floor(Date.now() / 1000) * 1000;
  let skipped = 0;
  const now = () => (live ? Date.now() : start) + skipped;
  return {
    now,
    /** Real time, plus all that was skipped. */
    running: () => Date.now() + skipped,
    moveTo(time: number): void {
      skipped += Math.max(0, time - now());
    },
  };
}

/**
 * A clock that stands still falls behind `Date.now()`. It catches up when a timer is set for a date, so that
 * `at: Date.now() + ms` is due after `advance(ms)`, however slow the machine.
 */
export function wrapCatchUp(app: App, clock: Clock): App {
  return async (request) => {
    const response = (await app(request)) as Effects | undefined;
    const timers = Array.isArray(response?.schedule) ? response.schedule : [];
    if (timers.some((timer) => timer?.at !== undefined)) clock.moveTo(Date.now());
    return response;
  };
}

/** Fails a chain of events that would keep a test waiting for ever. */
export function wrapEndlessChains(app: App, clock: Clock): App {
  const chains = new Map<string, { at: number; length: number }>();
  return async (request: BotRequest) => {
    const { event } = request.update;
    const lane = laneOf(request.update);
    const chain = event && chains.get(lane);
    const length = chain?.at === clock.now() ? chain.length + 1 : 0;
    if (length < MOST_EVENTS_AT_ONCE) {
      const link = { at: clock.now(), length };
      if (!event?.task) chains.set(lane, link);
      const response = await app(request);
      // The outcomes of many tasks are no chain, unless each starts another.
      if (event?.task && Object(response).tasks) chains.set(lane, link);
      return response;
    }
    chains.delete(lane);
    throw new Error(
      `"${event?.name}" is the last of ${MOST_EVENTS_AT_ONCE} events in one chat with no time between them. ` +
        "Let the chain end, or give its timer an afterMs above 0. For `at`, count from tx.now, not Date.now().",
    );
  };
}
