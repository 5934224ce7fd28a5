// A pressed button spins until it is answered, and Telegram takes no answer after about 15 seconds. So a press that is
// still waiting its turn after ten is acknowledged, though that costs whatever its handler would have shown.
import type { Update } from "../../api.js";
import { presses } from "../../client/presses.js";
import { optional } from "../../response.js";
import type { Backend, Job } from "../../storage/backend.js";
import { updateIn } from "../job-codec.js";
import type { Telegram } from "../telegram.js";

const ACKNOWLEDGE_AFTER_MS = 10_000;
/** Telegram has long forgotten an older press. */
const FORGOTTEN_AFTER_MS = 150_000;
const SEARCH_AFTER_MS = 500;
const LOOK_AHEAD = 100;
const MOST_REMEMBERED = 10_000;

interface PressOptions {
  now(): number;
  startedAt: number;
  halted: AbortSignal;
}

const isUnanswered = ({ calls }: Job) => calls === undefined || calls.includes('"op":"answerCallbackQuery"');

export function makePresses(telegram: Telegram, backend: Pick<Backend, "lane" | "lock">, options: PressOptions) {
  const { now, startedAt, halted } = options;
  const { waiting, acknowledged } = presses(telegram.client);
  const timers = new Map<number, { id: string; timer: ReturnType<typeof setTimeout> }>();
  /** The lanes that are to be searched for presses that an earlier process stored. */
  const inherited = new Set<string>();

  /** Another process may have dealt with it. */
  async function isStillStored(updateId: number, lane: string): Promise<boolean> {
    const jobs = await backend.lane(lane, LOOK_AHEAD);
    const own = jobs.find(({ body }) => updateIn(body).update_id === updateId);
    return own ? isUnanswered(own) : jobs.length === LOOK_AHEAD;
  }

  async function acknowledge(callback_query_id: string, updateId: number, lane: string, isOwn: boolean): Promise<void> {
    const isWaiting = isOwn || (await isStillStored(updateId, lane));
    timers.delete(updateId);
    if (!waiting.delete(callback_query_id) || !isWaiting) return;
    const call = optional({ op: "answerCallbackQuery", request: { callback_query_id }, withinMs: 5_000 } as const);
    const sending = telegram.send(call, halted);
    if (acknowledged.add(callback_query_id).size > MOST_REMEMBERED) {
      acknowledged.delete(acknowledged.values().next().value as string);
    }
    await sending;
  }

  /** `job` is given for a press that was found in the storage. */
  function mind({ update_id, callback_query: press }: Update, lane: string, job?: Job): void {
    if (!press || timers.has(update_id) || acknowledged.has(press.id)) return;
    const waitedMs = job ? Math.max(0, now() - job.at) : 0;
    if (waitedMs > FORGOTTEN_AFTER_MS) return;
    const late = () => acknowledge(press.id, update_id, lane, !job && !backend.lock).catch(() => {});
    const timer = setTimeout(late, Math.max(0, ACKNOWLEDGE_AFTER_MS - waitedMs)).unref();
    waiting.add(press.id);
    timers.set(update_id, { id: press.id, timer });
  }

  async function search(): Promise<void> {
    for (const lane of inherited) {
      const jobs = await backend.lane(lane, LOOK_AHEAD);
      inherited.delete(lane);
      for (const job of jobs) if (!halted.aborted && isUnanswered(job)) mind(updateIn(job.body), lane, job);
    }
  }

  /** Most lanes are empty a moment later, and so cost little to search. */
  function onClaimed({ lane, at, tries }: Job): void {
    if (tries === 1 && (at >= startedAt || now() - startedAt > ACKNOWLEDGE_AFTER_MS)) return;
    if (inherited.size === 0) setTimeout(() => search().catch(() => inherited.clear()), SEARCH_AFTER_MS).unref();
    inherited.add(lane);
  }

  function finished(updateId: number): void {
    const press = timers.get(updateId);
    if (!press) return;
    clearTimeout(press.timer);
    timers.delete(updateId);
    waiting.delete(press.id);
  }

  halted.addEventListener("abort", () => [...timers.keys()].forEach(finished));
  return { onAccepted: (update: Update, lane: string) => mind(update, lane), onClaimed, finished };
}
