import type { AnyResponse, Logger } from "../spec.js";
import type { Run } from "./runtime.js";

/** Keys that shipped middleware takes out of a response. Users' own middleware may leave theirs in. */
const TAKEN_OUT = Object.entries({
  sceneMove: "wrapScenes",
  screenToShow: "wrapScreens",
  screenNotices: "wrapScreens",
});

/** What tells a response's calls and timers from another's, however responses were combined. */
const marksOf = ({ op, request, ops, schedule, cancel }: AnyResponse): unknown[] =>
  [[{ op, request }, ops].flat().map((call) => call?.request ?? call?.op), schedule, cancel].flat().filter(Boolean);

function isInvoked(response: AnyResponse, taken: AnyResponse[]): boolean {
  if (taken.includes(response)) return true;
  const marks = new Set(taken.flatMap(marksOf));
  return marksOf(response).every((mark) => marks.has(mark));
}

/** Warns of an effect that no middleware took. Once is enough: the app may carry it out in a way of its own. */
export function makeUntakenWarning(logger: Logger) {
  const warned = new Set<string>();
  function warn(taker: string): void {
    if (warned.has(taker)) return;
    warned.add(taker);
    logger.warn(
      { taker },
      `A response has an effect that no ${taker} saw, so it is not carried out. ` +
        `Put ${taker} outside whatever adds that effect. What is added around a whole app comes too late.`,
    );
  }
  return (given: unknown, { taken }: Run): void => {
    if (!given) return;
    const response = given as AnyResponse;
    if (!isInvoked(response, taken.responses)) warn("wrapInvoke");
    if (response.setStore !== undefined && !taken.setStore) warn("wrapStore");
    if (response.setSession !== undefined && !taken.setSession) warn("wrapSession");
    for (const [key, taker] of TAKEN_OUT) if (key in response) warn(taker);
  };
}
