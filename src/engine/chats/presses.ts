// A pressed button spins until it is answered, and Telegram takes no answer after about 15 seconds. So a press that is
// still waiting its turn after ten is acknowledged, though that costs whatever its handler would have shown.
import type { Update } from "../../api.js";
import { presses } from "../../client/presses.js";
import { optional } from "../../response.js";
import type { Backend } from "../../storage/backend.js";
import { updateIn } from "../job-codec.js";
import type { Telegram } from "../telegram.js";

const ACKNOWLEDGE_AFTER_MS = 10_000;
const LOOK_AHEAD = 100;
const MOST_REMEMBERED = 10_000;

export function makePresses(telegram: Telegram, backend: Pick<Backend, "lane" | "lock">, halted: AbortSignal) {
  const { waiting, acknowledged } = presses(telegram.client);
  const timers = new Map<number, { id: string; timer: ReturnType<typeof setTimeout> }>();

  /** Another process may have dealt with it. */
  async function isStillStored(updateId: number, lane: string): Promise<boolean> {
    const jobs = await backend.lane(lane, LOOK_AHEAD);
    const own = jobs.find(({ body }) => updateIn(body).update_id === updateId);
    return own ? own.calls === undefined : jobs.length === LOOK_AHEAD;
  }

  async function acknowledge(callback_query_id: string, updateId: number, lane: string): Promise<void> {
    const isWaiting = !backend.lock || (await isStillStored(updateId, lane));
    timers.delete(updateId);
    if (!waiting.delete(callback_query_id) || !isWaiting) return;
    const call = optional({ op: "answerCallbackQuery", request: { callback_query_id }, withinMs: 5_000 } as const);
    const sending = telegram.send(call, halted);
    if (acknowledged.add(callback_query_id).size > MOST_REMEMBERED) {
      acknowledged.delete(acknowledged.values().next().value as string);
    }
    await sending;
  }

  function onAccepted({ update_id, callback_query: press }: Update, lane: string): void {
    if (!press) return;
    const late = () => acknowledge(press.id, update_id, lane).catch(() => {});
    waiting.add(press.id);
    timers.set(update_id, { id: press.id, timer: setTimeout(late, ACKNOWLEDGE_AFTER_MS).unref() });
  }

  function finished(updateId: number): void {
    const press = timers.get(updateId);
    if (!press) return;
    clearTimeout(press.timer);
    timers.delete(updateId);
    waiting.delete(press.id);
  }

  halted.addEventListener("abort", () => [...timers.keys()].forEach(finished));
  return { onAccepted, finished };
}
