// The bot on the emulator, from an empty chat until "Start over", with a record of what was done to it.
import { randomUUID } from "node:crypto";
import type { Update } from "../../api.js";
import { messageOfError } from "../../logger.js";
import type { KitOptions } from "../kit/index.js";
import { seatsOf } from "./cast.js";
import { explain, Refused } from "./errors.js";
import { takeMinutes } from "./export/minutes.js";
import type { Recording } from "./export/rehearse.js";
import type { Step } from "./export/replay.js";
import type { Loaded } from "./load/index.js";
import { moveOf } from "./moves.js";
import { openKit, sharedOptions } from "./open.js";
import { makeTraces } from "./traces.js";
import { viewOf } from "./view.js";
import { makeWarnings } from "./warnings.js";

export type Conversation = Awaited<ReturnType<typeof startConversation>>;

const cancelsTasks = (response: unknown) =>
  [Object(response).tasks].flat().some((effect) => effect?.["~task"] === "cancel");

export async function startConversation(first: Loaded, changed: () => void) {
  const id = randomUUID();
  const recording: Recording = { steps: [], lines: [], sinceReload: 0 };
  const traces = makeTraces(onStart, changed);
  const { logger, warnings } = makeWarnings(changed);
  const firing = new Set<string>();
  let isOver = false;

  /** A timer is a step of its own. The outcome of a call or a task follows from the step that began it. */
  function onStart({ event }: Update): void {
    if (event && !(event.task || "result" in event || "error" in event))
      recording.steps.push({ at: Date.now(), event });
  }

  const ownOptions = ({ serverOptions }: Loaded): KitOptions => ({
    logger,
    onError(error, request) {
      console.error(explain(error));
      traces.onError(error, request);
      return serverOptions?.onError?.(error, request);
    },
  });

  const kit = await openKit({ ...first, app: traces.observe(first.app) }, { ...ownOptions(first), live: true });
  const seats = seatsOf(kit.bot);
  const minutes = takeMinutes(seats);
  recording.lines = minutes.lines;
  kit.subscribe(() => {
    minutes.note(recording.steps.length - 1);
    changed();
  });
  kit.onTrace(traces.onTrace);
  kit.onTrace(({ response }) => {
    const step = recording.steps.at(-1);
    if (step && "move" in step && cancelsTasks(response)) step.cancelsTasks = true;
  });
  let attempts = new Map<string, number>();
  kit.onTasks(() => {
    const tasks = kit.tasks();
    for (const { id, name, data, attempt } of tasks) {
      if (attempt > (attempts.get(id) || 1)) recording.steps.push({ at: Date.now(), retry: { name, data, attempt } });
    }
    attempts = new Map(tasks.map(({ id, attempt }) => [id, attempt]));
    changed();
  });
  kit.onCallTrace(traces.onCallTrace);

  /** "Start over" cuts off whatever is under way, and that is no news to whoever pressed it. */
  const unlessOver = <T>(work: Promise<T>) => work.catch((error) => (isOver ? undefined : Promise.reject(error)));

  async function act(asked: Record<string, unknown>): Promise<unknown> {
    const seat = seats.find(({ name }) => name === asked.seat);
    if (!seat) throw new Refused(`"seat" must be one of ${seats.map(({ name }) => name).join(", ")}.`);
    const move = moveOf(seat, asked);
    const step: Step = { at: Date.now(), seat: seat.name, move };
    const { nextUpdateId } = kit.world;
    recording.steps.push(step);
    try {
      const result = await move.make(seat);
      return move.givesResults ? { results: result, next: kit.world.offers.get(seat.user.id)?.nextOffset } : result;
    } catch (error) {
      if (kit.world.nextUpdateId === nextUpdateId) recording.steps = recording.steps.filter((other) => other !== step);
      throw new Refused(messageOfError(error));
    }
  }

  /** `at` is the time that the page showed. A timer or a retry that has been set again has the same id, and another time. */
  async function fire(timerId: string, at?: unknown): Promise<boolean> {
    const timer = [...kit.timers(), ...kit.tasks()].find((one) => one.id === timerId && one.at === (at ?? one.at));
    const ticket = `${timerId} ${timer?.at}`;
    if (!timer || firing.has(ticket)) return false;
    firing.add(ticket);
    return kit.fire(timerId).finally(() => firing.delete(ticket));
  }

  return {
    recording,
    act: (asked: Record<string, unknown>) => unlessOver(act(asked)),
    fire: (timerId: string, at?: unknown) => unlessOver(fire(timerId, at)),
    view: () => ({ conversation: id, ...viewOf(kit, seats), traces: traces.list(), warnings }),
    file: (fileId: string) => kit.world.files.get(fileId),
    stop(): Promise<void> {
      isOver = true;
      return kit.bot.stop();
    },
    reload(next: Loaded): Promise<void> {
      recording.sinceReload = recording.steps.length;
      warnings.length = 0;
      traces.cutOff();
      return unlessOver(kit.reload(traces.observe(next.app), { ...sharedOptions(next), ...ownOptions(next) }));
    },
  };
}
