// The limits that Telegram publishes, when the emulator is asked to keep them.
import { tooManyRequests } from "./refusal.js";
import type { Room, World } from "./world.js";

function countAgainst(world: World, limits: { key: string; count: number; span: number }[]): void {
  if (!world.floodLimits) return;
  const now = world.floodNow();
  const windows = limits.map((limit) => ({
    ...limit,
    times: (world.sendTimes.get(limit.key) ?? []).filter((time) => time > now - limit.span),
  }));
  const wait = Math.max(...windows.map(({ times, count, span }) => (times.at(-count) ?? -Infinity) + span - now));
  if (wait > 0) throw tooManyRequests(Math.ceil(wait / 1000));
  for (const { key, times } of windows) world.sendTimes.set(key, [...times, now]);
}

export function countSend(world: World, { chat }: Room, isPaid: boolean): void {
  countAgainst(world, [
    { key: "all", count: isPaid ? 1000 : 30, span: 1000 },
    // One a second, in bursts of up to three.
    { key: `chat ${chat.id}`, count: 3, span: 3000 },
    ...(chat.type === "private" ? [] : [{ key: `group ${chat.id}`, count: 20, span: 60_000 }]),
  ]);
}

/** To Telegram a draft is a kind of chat action, so the two share a limit. */
export function countAction(world: World, { chat }: Room): void {
  countAgainst(world, [
    { key: `action burst ${chat.id}`, count: 20, span: 5000 },
    { key: `actions ${chat.id}`, count: 40, span: 30_000 },
  ]);
}
