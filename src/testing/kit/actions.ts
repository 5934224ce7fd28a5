// Which of the bot's work an action waits for, and which of its failures are that action's to report.
import type { Update } from "../../api.js";
import { messageOfError } from "../../logger.js";
import type { Engine } from "../../server/engine.js";
import { laneOf } from "../../server/lanes.js";
import { migrationOf } from "../../server/migration.js";

/** Something done to the bot: the updates that it caused, and the lanes of their chats. */
export interface Action {
  updateIds: number[];
  lanes: string[];
}

export const laneFor = (update: Update): string => `${migrationOf(update)?.to ?? laneOf(update)}`;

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

/** An action answers for all that the bot does, except in the chats of other actions that are still under way. */
export function makeActions() {
  const open = new Set<Action>();
  let failures: { error: unknown; update?: Update }[] = [];

  const isAnothers = (action: Action, claims: (action: Action) => boolean) => !claims(action) && [...open].some(claims);
  const concerns = (action: Action, lane: string) => !isAnothers(action, ({ lanes }) => lanes.includes(lane));

  function isToBlame(action: Action, update: Update | undefined): boolean {
    if (!update) return true;
    const causedIt = ({ updateIds }: Action) => updateIds.includes(update.update_id);
    return !isAnothers(action, causedIt) && concerns(action, laneFor(update));
  }

  return {
    begin: (action: Action) => void open.add(action),
    /** Returns the failures that it must report. The last action to end takes all that are left. */
    end(action: Action): unknown[] {
      open.delete(action);
      const own = new Set(failures.filter(({ update }) => isToBlame(action, update)));
      failures = failures.filter((failure) => !own.has(failure));
      return [...own].map(({ error }) => error);
    },
    fail: (error: unknown, update?: Update) => void failures.push({ error, update }),
    hasWork: (action: Action, { active }: Engine) => [...active.values()].some(({ job }) => concerns(action, job.lane)),
    count: () => open.size,
  };
}
