// Which of the bot's work an action waits for, and which of its failures are that action's to report.
import type { Update } from "../../api.js";
import { laneFor } from "../../engine/chats/lanes.js";
import { messageOfError } from "../../logger.js";

/** Something done to the bot: the updates that it caused, and the lanes of their chats. */
export interface Action {
  updateIds: number[];
  lanes: string[];
  /** Whether it waits for tasks. Only then does it report their failures, or which action did would be down to timing. */
  hasTasks?: boolean;
}

export const actionOf = (updates: Update[]): Action => ({
  updateIds: updates.map(({ update_id }) => update_id),
  lanes: updates.map(laneFor),
});

export function throwAll(errors: unknown[]): void {
  if (errors.length === 1) throw errors[0];
  if (errors.length === 0) return;
  throw new AggregateError(
    errors,
    [`The bot failed ${errors.length} times:`, ...errors.map(messageOfError)].join("\n  "),
  );
}

/** How many open actions have each key. */
function makeClaims<Key>() {
  const claims = new Map<Key, number>();
  return {
    has: (key: Key) => !!claims.get(key),
    count(keys: Key[], change: number): void {
      for (const key of keys) claims.set(key, (claims.get(key) ?? 0) + change);
      for (const key of keys) if (!claims.get(key)) claims.delete(key);
    },
  };
}

/** An action answers for all that the bot does, except in the chats of other actions that are still under way. */
export function makeActions() {
  let open = 0;
  const [lanes, updates] = [makeClaims<string>(), makeClaims<number>()];
  let failures: { error: unknown; update?: Update }[] = [];

  const concerns = (action: Action, lane: string) => action.lanes.includes(lane) || !lanes.has(lane);

  function isToBlame(action: Action, update: Update | undefined): boolean {
    if (!update) return true;
    if (update.event?.task && !action.hasTasks) return false;
    const isAnothers = !action.updateIds.includes(update.update_id) && updates.has(update.update_id);
    return !isAnothers && concerns(action, laneFor(update));
  }

  function count(action: Action, change: 1 | -1): void {
    open += change;
    lanes.count(action.lanes, change);
    updates.count(action.updateIds, change);
  }

  return {
    begin: (action: Action) => count(action, 1),
    /** Returns the failures that it must report. The last action to end takes all that are left, bar those of tasks. */
    end(action: Action): unknown[] {
      count(action, -1);
      const own = new Set(failures.filter(({ update }) => isToBlame(action, update)));
      failures = failures.filter((failure) => !own.has(failure));
      return [...own].map(({ error }) => error);
    },
    fail: (error: unknown, update?: Update) => void failures.push({ error, update }),
    hasWork: (action: Action, busyLanes: string[]) => busyLanes.some((lane) => concerns(action, lane)),
    count: () => open,
  };
}
