// A conversation may span several versions of the bot, on a clock that runs. A test meets only the last, on one that
// stands still. So what the test expects is found by replays, and whatever they fail to reproduce is told.
import { isDeepStrictEqual } from "node:util";
import type { Loaded } from "../load/index.js";
import type { Check } from "./checks.js";
import { type Difference, differences, type Line } from "./minutes.js";
import { type Played, REPLAY_SECONDS, type Replay, replay, STEP_SECONDS, type Step } from "./replay.js";

export interface Recording {
  steps: Step[];
  lines: Line[];
  /** The index of the first step that the present code answered. */
  sinceReload: number;
}

const endsTest = ({ outcome }: Played) => outcome === "slow" || outcome === "varies";
const brief = (text = "") => (text.length > 70 ? `${text.slice(0, 70)}…` : text).replace(/\s+/g, " ");
const nameOf = (played: Played) => brief(played.source(""));

/** Keeps what two replays agree on, up to where they part ways. */
function agreed(first: Played[], second: Played[]): Played[] {
  const result: Played[] = [];
  for (const [index, played] of first.entries()) {
    const other = second[index];
    const outcome = [played, other].some((one) => one?.outcome === "slow") ? "slow" : "varies";
    if (outcome === "slow" || other?.outcome !== played.outcome || other.source("") !== played.source("")) {
      return [...result, { ...played, outcome, checks: [] }];
    }
    const checks = played.checks.flatMap((check): Check[] => {
      const twin = other.checks.find(({ expression }) => expression === check.expression);
      if (twin && twin.value === check.value) return [check];
      return twin && typeof check.value === "string" ? [{ expression: check.expression }] : [];
    });
    result.push({
      ...played,
      checks,
      titles: isDeepStrictEqual(played.titles, other.titles) ? played.titles : undefined,
    });
  }
  return result;
}

function leftOut(played: Played, stable: Played | undefined): string[] {
  const name = nameOf(played);
  if (stable?.outcome === "impossible") return [`${name} is left out, as the bot does not allow it in a replay.`];
  if (stable?.outcome === "varies") return [`The test ends before ${name}, where one replay differs from the next.`];
  if (stable?.outcome === "slow") {
    const limits = `A step may take ${STEP_SECONDS} seconds, and a replay ${REPLAY_SECONDS}.`;
    return [`The test ends before ${name}, which did not finish in time. ${limits}`];
  }
  const isLoosened = stable && !isDeepStrictEqual([played.checks, played.titles], [stable.checks, stable.titles]);
  return isLoosened ? [`The answer to ${name} is not the same each time, so not all of its words are compared.`] : [];
}

function told({ real, replayed }: Difference, played: Played[]): string {
  const before = played.findLast(({ step }) => step <= (replayed ?? real ?? { step: 0 }).step);
  const [was, is] = [real, replayed].map((line) => (line ? `“${brief(line.words)}”` : "nothing more"));
  return `${before ? `At ${nameOf(before)} the` : "The"} chat had ${was}, but the test has ${is}.`;
}

/** `notes` says how the test falls short of the conversation. */
export async function rehearse(load: () => Promise<Loaded>, recording: Recording) {
  const { sinceReload } = recording;
  const real = structuredClone(recording.lines);
  let steps = [...recording.steps];

  async function run(keepsPauses: boolean): Promise<Replay> {
    const result = await replay(await load(), steps, keepsPauses);
    // There is no use in waiting for the same step again.
    steps = steps.slice(0, result.played.find(endsTest)?.step);
    return result;
  }

  function gaps({ lines }: Replay, from: number, to = steps.length): Difference[] {
    const isIn = ({ step }: Line) => step >= from && step < to;
    return differences(real.filter(isIn), lines.filter(isIn));
  }

  // The pauses between steps are noise in a test, unless the bot minds them, as under a rate limit.
  const hurried = await run(false);
  const paced = gaps(hurried, sinceReload).length > 0 ? await run(true) : hurried;
  const keepsPauses = gaps(paced, sinceReload).length < gaps(hurried, sinceReload).length;
  const chosen = keepsPauses ? paced : hurried;
  const slow = [hurried, paced].flatMap(({ played }) => played.filter(endsTest)).at(-1);
  const first = [...chosen.played.filter(({ step }) => step < steps.length), ...(slow ? [slow] : [])];

  // Words that the present code never showed in the chat depend on something else, such as the time.
  const shown = new Set(real.map(({ words }) => words));
  const isSurprise = (step: number, value: unknown) =>
    step >= sinceReload && typeof value === "string" && !shown.has(value);
  const played = agreed(first, (await run(keepsPauses)).played).map((one) => ({
    ...one,
    checks: one.checks.map((check) => (isSurprise(one.step, check.value) ? { expression: check.expression } : check)),
  }));

  const end = played.find(endsTest)?.step ?? steps.length;
  const isLoosened = ({ real, replayed }: Difference) => real?.isBots && replayed?.isBots && !shown.has(replayed.words);
  const isOutdated = gaps(chosen, 0, Math.min(sinceReload, end)).length > 0;
  const notes = [
    ...(isOutdated
      ? ["Older code gave some of the answers in the chat. The test expects those of the present code."]
      : []),
    ...Array.from(
      chosen.tasks,
      (name) => `The test runs the task "${name}" for real. To stand in for it, add bot.supply("${name}", result).`,
    ),
    ...first.flatMap((one, index) => leftOut(one, played[index])),
    ...gaps(chosen, sinceReload, end).flatMap((gap) => (isLoosened(gap) ? [] : told(gap, played))),
  ];
  return { played, notes };
}
