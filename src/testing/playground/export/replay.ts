// Plays a recorded conversation again as a test would: on a fresh bot, with a clock that stands still.
import { isDeepStrictEqual } from "node:util";
import type { BotEvent } from "../../../api.js";
import { isPlainObject } from "../../../values.js";
import type { InlineResult } from "../../emulator/people/types.js";
import type { TestBot } from "../../kit/types.js";
import { type Seat, seatsOf } from "../cast.js";
import type { Loaded } from "../load/index.js";
import type { Move } from "../moves.js";
import { openKit } from "../open.js";
import { type Check, watchChat } from "./checks.js";
import { type Line, takeMinutes } from "./minutes.js";

export const STEP_SECONDS = 10;
export const REPLAY_SECONDS = 30;

/** The keys of a response whose work outlasts the action that began it. */
const OUTLASTING = ["broadcast", "broadcasts", "tasks"];

export type Step = { at: number } & (
  | { seat: string; move: Move; cancelsTasks?: true }
  | { event: BotEvent }
  | { retry: Retry }
);

type Retry = Pick<TestBot["tasks"][number], "name" | "data" | "attempt">;

/** One statement of the test. */
export interface Played {
  /** The index of its step. */
  step: number;
  source(bang: string): string;
  /** The test ends before a statement that is "slow", or that "varies". */
  outcome: "done" | "failed" | "impossible" | "slow" | "varies";
  checks: Check[];
  /** The titles of the inline results that it gave. */
  titles?: string[];
}

export interface Replay {
  played: Played[];
  lines: Line[];
  /** The names of the tasks that it started. */
  tasks: Set<string>;
}

type Act = Pick<Move, "givesResults"> & { source: Played["source"]; make(): Promise<unknown>; actor?: Seat };

const titleOf = (result: InlineResult) => ("title" in result && result.title) || result.type;
const kindOf = ({ name, chat_id }: Pick<BotEvent, "name" | "chat_id">) => `${chat_id} ${name}`;

const advancing = (bot: TestBot, ms: number): Act => ({
  source: () => `bot.advance(${ms})`,
  make: () => bot.advance(ms),
});

const firingAt = (bot: TestBot, name: string, index: number): Act => ({
  source: () => `bot.fire(${JSON.stringify(name)}${index > 0 ? `, ${index}` : ""})`,
  make: () => bot.fire(name, index),
});

/** Moving the clock also tests the timer's delay, so that is preferred where it would fire no other. */
function firing(bot: TestBot, event: BotEvent, mayAdvance: boolean): Act {
  const { timers, now } = bot;
  const alike = timers.filter((timer) => kindOf(timer) === kindOf(event));
  const timer = alike.find(({ data }) => isDeepStrictEqual(data, event.data)) ?? alike[0];
  if (timer && mayAdvance && timers.every((other) => other === timer || other.at > timer.at)) {
    return advancing(bot, timer.at - now);
  }
  const index = timer ? timers.filter(({ name }) => name === event.name).indexOf(timer) : 0;
  const act = firingAt(bot, event.name, index);
  return timer ? act : { ...act, make: () => Promise.reject(new Error("No such timer waits.")) };
}

/** Nothing if the task has got that far already, or has not failed here. */
function retrying(bot: TestBot, { name, data, attempt }: Retry): Act | undefined {
  const waiting = bot.tasks.filter((task) => task.name === name && task.at !== undefined);
  const place = waiting.findIndex((task) => task.attempt < attempt && isDeepStrictEqual(task.data, data));
  // `fire` counts timers of that name first.
  return place < 0 ? undefined : firingAt(bot, name, place + bot.timers.filter((timer) => timer.name === name).length);
}

function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

export async function replay(loaded: Loaded, steps: Step[], keepsPauses: boolean): Promise<Replay> {
  const { bot, onTrace, onTasks, subscribe } = await openKit(loaded);
  const deadline = Date.now() + REPLAY_SECONDS * 1000;
  const seats = seatsOf(bot);
  const minutes = takeMinutes(seats);
  const played: Played[] = [];
  /** How many more of each timer have fired here than the steps so far call for. */
  const ahead = new Map<string, number>();
  const count = (event: BotEvent, change: number) => ahead.set(kindOf(event), (ahead.get(kindOf(event)) ?? 0) + change);
  let [index, handled, isOutlasted, followsDates] = [0, 0, false, false];

  const tasks = new Set<string>();
  onTasks(() => bot.tasks.forEach(({ name }) => void tasks.add(name)));
  subscribe(() => minutes.note(index));
  onTrace(({ request: { update }, response }) => {
    handled++;
    if (update.event && !update.event.task) count(update.event, 1);
    if (!isPlainObject(response)) return;
    isOutlasted ||= OUTLASTING.some((key) => response[key] !== undefined);
    // How far off a date is depends on when the test is run.
    followsDates ||= [response.schedule].flat().some((timer) => isPlainObject(timer) && (timer.at ?? timer.cron));
  });

  /** Resolves to false if time ran out. */
  async function play({ source, make, actor, givesResults }: Act): Promise<boolean> {
    const chats = new Map([...seats, ...(actor ? [actor] : [])].map((seat) => [seat.chatId, seat]));
    const watchers = [...chats.values()].map((seat) => watchChat(seat, seat === actor));

    async function attempt({ source, make }: Act): Promise<Played> {
      const handledBefore = handled;
      const ending = Promise.resolve()
        .then(make)
        .then(
          (result) => ({ outcome: "done" as const, titles: givesResults && (result as InlineResult[])?.map(titleOf) }),
          () => ({ outcome: handled > handledBefore ? ("failed" as const) : ("impossible" as const) }),
        );
      const end = await within(Math.min(STEP_SECONDS * 1000, deadline - Date.now()), ending);
      return { step: index, source, checks: [], outcome: "slow", ...end };
    }

    let last = await attempt({ source, make });
    const next = steps[index + 1];
    // The task has to be there still for the next step to cancel it.
    if (isOutlasted && last.outcome !== "slow" && next && "cancelsTasks" in next) return !!played.push(last);
    if (isOutlasted && last.outcome !== "slow") {
      played.push(last);
      last = await attempt({ source: () => "bot.idle()", make: bot.idle });
      // Nothing is asserted in between, since the work may or may not have shown by then.
      if (last.outcome === "impossible") last.outcome = "failed";
    }
    isOutlasted = false;
    played.push({ ...last, checks: last.outcome === "slow" ? [] : watchers.flatMap((since) => since()) });
    return last.outcome !== "slow";
  }

  async function take(step: Step): Promise<boolean> {
    const pause = keepsPauses ? step.at - (steps[index - 1] ?? step).at : 0;
    if (pause > 0 && !(await play(advancing(bot, pause)))) return false;
    if ("move" in step) {
      const actor = seats.find(({ name }) => name === step.seat) as Seat;
      const { make, source, givesResults } = step.move;
      return play({ actor, givesResults, make: () => make(actor), source: (bang) => source(actor, bang) });
    }
    if ("retry" in step) {
      const act = retrying(bot, step.retry);
      isOutlasted ||= !!act;
      return !act || play(act);
    }
    const hasFired = () => (ahead.get(kindOf(step.event)) ?? 0) > 0;
    const goesOn = hasFired() || (await play(firing(bot, step.event, !keepsPauses && !followsDates)));
    if (hasFired()) count(step.event, -1);
    return goesOn;
  }

  try {
    while (index < steps.length && (await take(steps[index] as Step))) index++;
  } finally {
    // A statement that ran out of time may yet fail, and is not in the test.
    await bot.stop().catch(() => {});
  }
  return { played, lines: minutes.lines, tasks };
}
