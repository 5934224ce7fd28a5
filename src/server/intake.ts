import type { Update } from "../api.js";
import { messageOfError } from "../logger.js";
import type { AppRequest } from "../spec.js";
import type { Engine } from "./engine.js";
import { encodeUpdate } from "./job-codec.js";
import { isExpiring, laneOf } from "./lanes.js";
import { migrationOf } from "./migration.js";
import { hear, tell } from "./telling.js";

export function isUpdate(value: unknown): value is Update {
  return Number.isSafeInteger((value as Update | null)?.update_id);
}

export function hasRoom({ status, limits, monitor }: Engine): boolean {
  return status.counts.backlog < limits.maxBacklog && monitor.faults.storage.size === 0;
}

/** When an update happened, in seconds, if it says. A press does not: its message's date is the bot's. */
function dateOf(update: Update): number | undefined {
  const payload = Object.values(update).find((value) => typeof value === "object") as Record<string, unknown> | null;
  const date = payload?.edit_date ?? payload?.date;
  return typeof date === "number" ? date : undefined;
}

/** Dates are in whole seconds, so `wasPending` decides within the second of the start, and when there is no date. */
function isQueued(update: Update, startedAt: number, wasPending: boolean): boolean {
  const sinceStart = (dateOf(update) ?? Number.NaN) - Math.floor(startedAt / 1000);
  return sinceStart < 0 || (wasPending && !(sinceStart > 0));
}

/** Stores an update from Telegram. Resolves to false if it has been seen before. */
export function accept(engine: Engine, received: Update, wasPending = false): Promise<boolean> {
  const { event: _forged, event_origin: _alsoForged, ...update } = received;
  const queued = isQueued(update, engine.status.startedAt, wasPending) || undefined;
  // Either notice of a migration goes ahead of the new chat's updates.
  const lane = `${migrationOf(update)?.to ?? laneOf(update)}`;
  const job = { lane, urgent: isExpiring(update), body: encodeUpdate({ update, queued }) };
  return engine.writer.submit({ seen: update.update_id, add: [job] }).then((verdict) => {
    if (verdict === "ok" && engine.options.interrupt) void interruptIfAsked(engine, update, lane);
    return verdict === "ok";
  });
}

async function interruptIfAsked(engine: Engine, update: Update, lane: string): Promise<void> {
  const { client, me, fetchMe } = engine.server;
  try {
    const request = { update, client, me: me ?? (await fetchMe()) } as AppRequest;
    if (!(await engine.options.interrupt?.(request))) return;
    const told = tell({ lane, updateId: update.update_id });
    hear(engine, told);
    if (engine.state.shared) await engine.writer.submit({ notice: told });
  } catch (error) {
    if (!engine.halted.aborted)
      engine.logger.error({ error: messageOfError(error) }, "The interrupt predicate failed.");
  }
}
