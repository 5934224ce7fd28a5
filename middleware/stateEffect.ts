import type { Awaitable } from "../src/spec.js";
import type { Run } from "../src/transaction/run.js";
import { explainFrozen } from "../src/values.js";

type StateEffect = "setStore" | "setSession";

/** Runs `inner`, and passes its `setStore` or `setSession` to `apply`. */
export async function takeEffect<T>(
  run: Run,
  effect: StateEffect,
  inner: () => Awaitable<T>,
  apply: (change: unknown) => void,
): Promise<T> {
  const isNested = run.depth[effect]++ > 0;
  try {
    const response = await inner();
    const change = (response as Partial<Record<StateEffect, unknown>> | undefined)?.[effect];
    if (change === undefined) return response;
    apply(change);
    run.applied[effect] = true;
    // An app around this one would apply it again.
    return isNested ? { ...response, [effect]: undefined } : response;
  } finally {
    run.depth[effect]--;
  }
}

/** Fits a change to `tx.write`, where a missing value is undefined and returning that deletes the key. */
export function fromInitial(change: unknown, initial: unknown, effect: StateEffect): unknown {
  if (typeof change !== "function") return change;
  return (old: unknown = initial) => {
    try {
      const next = change(old);
      if (next !== undefined) return next;
    } catch (error) {
      explainFrozen(error);
      throw error;
    }
    throw new TypeError(`The function given as ${effect} returned nothing. Have it return the new value.`);
  };
}
