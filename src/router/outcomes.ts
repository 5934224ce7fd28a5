// A task's outcome is the bot's own business, so it runs only a route that names it, and never a catch-all.
import type { Update } from "../api.js";

/** What a predicate carries if it is a task's `done`, `failed` or `cancelled`, or has one among its parts. */
export interface Naming {
  outcomes?: readonly string[];
}

export const outcomeName = (task: string, outcome: string): string => `${task}.${outcome}`;

export const outcomeOf = ({ event }: Update): string | undefined =>
  event?.task?.outcome && outcomeName(event.name, event.task.outcome);

export const namesOutcome = (predicate: object, outcome: string): boolean =>
  (predicate as Naming).outcomes?.includes(outcome) === true;

/** Whether a value is one of the effects that a task's `start` and `cancel` put under a response's `tasks`. */
export const isTaskEffect = (effect: unknown): boolean => "~task" in Object(effect);

export const hasTaskEffects = (response: object): boolean =>
  "tasks" in response && Array.isArray(response.tasks) && response.tasks.some(isTaskEffect);
