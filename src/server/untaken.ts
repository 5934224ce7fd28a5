import type { Logger } from "../spec.js";
import type { Run } from "./runtime.js";

const TAKERS = [
  ["op", "calls", "wrapInvoke"],
  ["ops", "calls", "wrapInvoke"],
  ["schedule", "calls", "wrapInvoke"],
  ["setStore", "setStore", "wrapStore"],
  ["setSession", "setSession", "wrapSession"],
] as const;

/** Warns of an effect whose middleware was left out. Once is enough: the app may carry it out in a way of its own. */
export function makeUntakenWarning(logger: Logger) {
  const warned = new Set<string>();
  return (response: unknown, { taken }: Run): void => {
    for (const [effect, mark, taker] of TAKERS) {
      if (taken[mark] !== undefined || warned.has(taker)) continue;
      if ((response as Record<string, unknown> | undefined)?.[effect] === undefined) continue;
      warned.add(taker);
      logger.warn(
        { effect },
        `A response has \`${effect}\`, but no ${taker} saw it. Use makeApp, or wrap the app in ${taker}.`,
      );
    }
  };
}
