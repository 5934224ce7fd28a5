import { hasTaskEffects } from "../router/outcomes.js";
import type { AnyResponse, Logger } from "../spec.js";
import type { Run } from "./run.js";

/** On an effect that is not the core's, such as a move between scenes: the name of the middleware that carries it out. */
const NEEDS = Symbol.for("tg-ring.needs");

/** What tells a response's calls and timers from another's, however responses were combined. */
const partsOf = ({ op, request, ops, schedule, cancel }: AnyResponse): unknown[] =>
  [[{ op, request }, ops].flat().map((call) => call?.request ?? call?.op), schedule, cancel].flat().filter(Boolean);

function isInvoked(response: AnyResponse, applied: AnyResponse[]): boolean {
  if (applied.includes(response)) return true;
  const parts = new Set(applied.flatMap(partsOf));
  return partsOf(response).every((part) => parts.has(part));
}

/** Warns of an effect that no middleware saw to. Once is enough: the app may carry it out in a way of its own. */
export function makeUnappliedWarning(logger: Logger) {
  const warned = new Set<string>();
  function warn(middleware: string): void {
    if (warned.has(middleware)) return;
    warned.add(middleware);
    logger.warn(
      { middleware },
      `A response has an effect that no ${middleware} saw, so it is not carried out. ` +
        `Put ${middleware} outside whatever adds that effect. What is added around a whole app comes too late.`,
    );
  }
  return (given: unknown, { applied }: Run): void => {
    if (!given) return;
    const response = given as AnyResponse;
    if (!isInvoked(response, applied.responses)) warn("wrapInvoke");
    if (!applied.responses.includes(response) && hasTaskEffects(response) && !applied.responses.some(hasTaskEffects))
      warn("wrapInvoke");
    if (response.setStore !== undefined && !applied.setStore) warn("wrapStore");
    if (response.setSession !== undefined && !applied.setSession) warn("wrapSession");
    for (const effect of [response, ...Object.values(response)]) {
      const needed = (Array.isArray(effect) ? effect[0] : effect)?.[NEEDS];
      if (needed) warn(needed);
    }
  };
}
