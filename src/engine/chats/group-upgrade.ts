// A group that becomes a supergroup gets a new id. Its session, timers and tasks follow it.
import type { Update } from "../../api.js";
import type { Tx } from "../../spec.js";
import type { Backend } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";
import { mutate } from "../../transaction/transact.js";
import { sleep } from "../../waiting.js";
import { conversationOf, formerKeyOf, isBasicGroup, movedKeyOf, sessionKeyOf, type Upgrade } from "./lanes.js";

/** Safe to repeat. A session that the new chat has already is kept, and so is the old one. */
export function moveChat(host: Host, { from, to }: Upgrade): Promise<void> {
  return mutate(host, async ({ transaction, timers }) => {
    const { tx, readEntry } = transaction;
    timers.push({ lane: `${from}`, moveTo: `${to}` });
    if (await tx.read(movedKeyOf(from))) return;
    tx.write(movedKeyOf(from), to);
    tx.write(formerKeyOf(to), from);
    const [oldKey, newKey] = [sessionKeyOf(from), sessionKeyOf(to)];
    const session = await readEntry(oldKey);
    if (session.value === undefined || (await readEntry(newKey)).value !== undefined) return;
    transaction.writeEntry(newKey, session);
    tx.write(oldKey, undefined);
  });
}

/** Lets the old chat's last updates finish first, for up to `mostMs`. */
export async function moveChatWhenQuiet(
  host: Host,
  readLane: Backend["lane"],
  upgrade: Upgrade,
  mostMs: number,
  signal: AbortSignal,
): Promise<void> {
  const giveUpAt = performance.now() + mostMs;
  while (performance.now() < giveUpAt && (await readLane(`${upgrade.from}`, 1)).length > 0) await sleep(20, signal);
  await moveChat(host, upgrade);
}

/** Tasks are never moved. A supergroup goes on under the name of the group that it was, so queues and cancels span both. */
export async function lastingConversationOf(update: Update, read: Tx["read"]): Promise<string> {
  const conversation = conversationOf(update);
  const chatId = Number(conversation);
  const formerId = chatId < 0 && !isBasicGroup(chatId) ? await read<number>(formerKeyOf(chatId)) : undefined;
  return `${formerId ?? conversation}`;
}

/** A stored event, addressed to the supergroup that its group has become, if it has. */
export async function followMove(update: Update, read: Tx["read"]): Promise<Update> {
  const chatId = update.event?.chat_id ?? 0;
  const movedTo = isBasicGroup(chatId) ? await read<number>(movedKeyOf(chatId)) : undefined;
  return movedTo === undefined ? update : withMovedChat(update, `${movedTo}`);
}

/** A timer that has moved is in the new chat's lane, but still names the old chat. */
export function withMovedChat(update: Update, lane: string): Update {
  const chat_id = Number(lane);
  return update.event && chat_id < 0 ? { ...update, event: { ...update.event, chat_id } } : update;
}
