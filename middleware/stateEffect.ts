import type { Run } from "../src/server/runtime.js";

type StateEffect = "setStore" | "setSession";

/** The response's `setStore` or `setSession`, unless an app nested in this one has applied it already. */
export function takeEffect(run: Run, response: unknown, effect: StateEffect): unknown {
  const change = (response as Partial<Record<StateEffect, unknown>> | undefined)?.[effect];
  if (change === undefined || change === run.taken[effect]) return undefined;
  run.taken[effect] = change;
  return change;
}

/** Fits a change to `tx.write`, where a missing value is undefined and returning that deletes the key. */
export function fromInitial(change: unknown, initial: unknown, effect: StateEffect): unknown {
  if (typeof change !== "function") return change;
  return (old: unknown = initial) => {
    const next = change(old);
    if (next !== undefined) return next;
    throw new TypeError(`The function given as ${effect} returned nothing. Have it return the new value.`);
  };
}
