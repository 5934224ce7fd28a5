// The bot on the emulator, from an empty chat until "Start over", with a record of what was done to it.
import { randomBytes } from "node:crypto";
import type { BotEvent } from "../../api.js";
import type { App } from "../../engine/job.js";
import { messageOfError } from "../../logger.js";
import type { Logger } from "../../spec.js";
import { createKit, type Kit, type KitOptions } from "../kit/index.js";
import { seatsOf } from "./cast.js";
import { explain, Refused } from "./errors.js";
import { wordsOf } from "./export/checks.js";
import { type Move, moveOf } from "./moves.js";
import { makeTraces } from "./traces.js";
import { viewOf } from "./view.js";

export type Step = { at: number } & ({ seat: string; move: Move } | { event: BotEvent });

export interface Recording {
  steps: Step[];
  /** The index of the first step that the present code answered. */
  sinceReload: number;
  /** Every text that the chats have shown. */
  seen: Set<string | undefined>;
}

const warn = (_: object, message: string) => console.warn(message);
const logger: Logger = { debug() {}, info() {}, warn, error: warn };

/** The emulator's usual token is no secret, and any web page can send requests to loopback. */
export const openKit = (app: App, options?: KitOptions): Promise<Kit> =>
  createKit(app, { ...options, graceMs: 0, emulator: { token: `1234567890:${randomBytes(24).toString("hex")}` } });

export type Conversation = Awaited<ReturnType<typeof startConversation>>;

export async function startConversation(app: App, changed: () => void) {
  const traces = makeTraces();
  const kit = await openKit(traces.observe(app), { live: true, logger, onError });
  const seats = seatsOf(kit.bot);
  const recording: Recording = { steps: [], sinceReload: 0, seen: new Set() };

  function onError(...failure: Parameters<typeof traces.onError>): void {
    console.error(explain(failure[0]));
    traces.onError(...failure);
    changed();
  }

  kit.subscribe(() => {
    const shown = seats.flatMap(({ person }) => [...person.messages.map(wordsOf), person.toasts.at(-1)?.text]);
    for (const words of shown) recording.seen.add(words);
    changed();
  });
  kit.onTrace((trace) => {
    const { event } = trace.request.update;
    if (event && !("result" in event || "error" in event)) recording.steps.push({ at: kit.bot.now, event });
    traces.onTrace(trace);
    changed();
  });

  async function act(asked: Record<string, unknown>): Promise<unknown> {
    const seat = seats.find(({ name }) => name === asked.seat);
    if (!seat) throw new Refused(`"seat" must be one of ${seats.map(({ name }) => name).join(", ")}.`);
    const move = moveOf(seat.person, asked);
    const step: Step = { at: kit.bot.now, seat: seat.name, move };
    const { nextUpdateId } = kit.world;
    recording.steps.push(step);
    try {
      return await move.make(seat.person);
    } catch (error) {
      if (kit.world.nextUpdateId === nextUpdateId) recording.steps = recording.steps.filter((other) => other !== step);
      throw new Refused(messageOfError(error));
    }
  }

  return {
    act,
    recording,
    view: () => ({ ...viewOf(kit, seats), traces: traces.entries }),
    file: (id: string) => kit.world.files.get(id),
    fire: kit.fire,
    stop: kit.bot.stop,
    reload(next: App): Promise<void> {
      recording.sinceReload = recording.steps.length;
      return kit.bot.restart(traces.observe(next));
    },
  };
}
