// A conversation may span several versions of the bot, on a clock that runs. A test meets only the last, on one that
// stands still. So what the test expects is found by playing the conversation again, as the test will.
import { isDeepStrictEqual } from "node:util";
import type { BotEvent } from "../../../api.js";
import type { App } from "../../../engine/job.js";
import type { TestBot } from "../../kit/types.js";
import { type Seat, seatsOf } from "../cast.js";
import { openKit, type Recording, type Step } from "../conversation.js";
import { type Check, watchChat } from "./checks.js";

export interface Played {
  /** The index of its step. */
  step: number;
  source(bang: string): string;
  outcome: "done" | "failed" | "impossible" | "varies";
  checks: Check[];
}

function untilTimer({ timers, now }: TestBot, { name, chat_id, data }: BotEvent): number {
  const alike = timers.filter((timer) => timer.name === name && timer.chat_id === chat_id);
  return ((alike.find((timer) => isDeepStrictEqual(timer.data, data)) ?? alike[0])?.at ?? now) - now;
}

async function replay(app: App, steps: Step[], keepsPauses: boolean): Promise<Played[]> {
  const { bot, onTrace } = await openKit(app);
  const seats = seatsOf(bot);
  const lead = bot.now - (steps[0]?.at ?? 0);
  const played: Played[] = [];
  let handled = 0;
  onTrace(() => handled++);

  async function play(step: number, source: Played["source"], make: () => Promise<unknown>, actor?: Seat) {
    const chats = new Map([...seats, ...(actor ? [actor] : [])].map((seat) => [seat.chatId, seat]));
    const watchers = [...chats.values()].map((seat) => watchChat(seat, seat === actor));
    const handledBefore = handled;
    let outcome: Played["outcome"] = "done";
    try {
      await make();
    } catch {
      outcome = handled > handledBefore ? "failed" : "impossible";
    }
    played.push({ step, source, outcome, checks: watchers.flatMap((since) => since()) });
  }

  for (const [index, step] of steps.entries()) {
    const pause = keepsPauses ? step.at + lead - bot.now : 0;
    const ms = "event" in step ? untilTimer(bot, step.event) : pause;
    if (ms > 0)
      await play(
        index,
        () => `bot.advance(${ms})`,
        () => bot.advance(ms),
      );
    if ("event" in step) continue;
    const seat = seats.find(({ name }) => name === step.seat) as Seat;
    await play(
      index,
      (bang) => step.move.source(seat.source, bang),
      () => step.move.make(seat.person),
      seat,
    );
  }
  await bot.stop();
  return played;
}

/** Keeps what two replays agree on, up to where they part ways. */
function agreed(first: Played[], second: Played[]): Played[] {
  const result: Played[] = [];
  for (const [index, played] of first.entries()) {
    const other = second[index];
    if (other?.outcome !== played.outcome || other.source("") !== played.source("")) {
      return [...result, { ...played, outcome: "varies", checks: [] }];
    }
    const checks = played.checks.flatMap((check) => {
      const twin = other.checks.find(({ expression }) => expression === check.expression);
      if (twin?.value === check.value) return twin ? [check] : [];
      return twin && typeof check.value === "string" ? [{ expression: check.expression }] : [];
    });
    result.push({ ...played, checks });
  }
  return result;
}

export async function rehearse(load: () => Promise<App>, recording: Recording): Promise<Played[]> {
  const steps = [...recording.steps];
  const isSurprise = (step: number, { value }: Check) =>
    step >= recording.sinceReload && typeof value === "string" && !recording.seen.has(value);
  const surprisesIn = (all: Played[]) =>
    all.flatMap(({ step, checks }) => checks.filter((check) => isSurprise(step, check))).length;

  // The pauses between messages are noise in a test, unless the bot minds them, as under a rate limit.
  const hurried = await replay(await load(), steps, false);
  const paced = surprisesIn(hurried) > 0 ? await replay(await load(), steps, true) : hurried;
  const keepsPauses = surprisesIn(paced) < surprisesIn(hurried);
  const stable = agreed(keepsPauses ? paced : hurried, await replay(await load(), steps, keepsPauses));
  return stable.map((played) => ({
    ...played,
    checks: played.checks.map((check) => (isSurprise(played.step, check) ? { expression: check.expression } : check)),
  }));
}
