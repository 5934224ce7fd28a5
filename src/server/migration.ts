// A group that becomes a supergroup gets a new id. Its session and timers follow it.
import type { Update } from "../api.js";
import { sleep } from "../waiting.js";
import type { Engine } from "./engine.js";
import { movedKeyOf, sessionKeyOf } from "./lanes.js";
import { mutate } from "./transact.js";

interface Migration {
  from: number;
  to: number;
}

/** Telegram sends a notice in each of the two chats. */
export function migrationOf({ message }: Update): Migration | undefined {
  if (!message?.migrate_to_chat_id && !message?.migrate_from_chat_id) return undefined;
  const from = message.migrate_from_chat_id ?? message.chat?.id;
  const to = message.migrate_to_chat_id ?? message.chat?.id;
  return Number.isSafeInteger(from) && Number.isSafeInteger(to) && from !== to ? { from, to } : undefined;
}

/** Safe to repeat. A session that the new chat has already is kept, and so is the old one. */
export function moveChat(engine: Engine, { from, to }: Migration): Promise<void> {
  return mutate(engine, async ({ transaction: { tx }, timers }) => {
    timers.push({ lane: `${from}`, moveTo: `${to}` });
    if (await tx.read(movedKeyOf(from))) return;
    tx.write(movedKeyOf(from), to);
    const [oldKey, newKey] = [sessionKeyOf(from), sessionKeyOf(to)];
    const session = await tx.read(oldKey);
    if (session === undefined || (await tx.read(newKey)) !== undefined) return;
    const { expiresAt } = await engine.state.read(oldKey);
    tx.write(newKey, session, { ttlMs: expiresAt && Math.max(1, expiresAt - tx.now) });
    tx.write(oldKey, undefined);
  });
}

/** Lets the old chat's last updates finish first, for as long as one handler may take. */
export async function moveChatWhenQuiet(engine: Engine, migration: Migration, signal: AbortSignal): Promise<void> {
  const giveUpAt = Date.now() + engine.limits.deadlineMs;
  while (Date.now() < giveUpAt && (await engine.backend.lane(`${migration.from}`, 1)).length > 0)
    await sleep(20, signal);
  await moveChat(engine, migration);
}

/** A timer that has moved is in the new chat's lane, but still names the old chat. */
export function inLane(update: Update, lane: string): Update {
  const chat_id = Number(lane);
  return update.event && chat_id < 0 ? { ...update, event: { ...update.event, chat_id } } : update;
}
