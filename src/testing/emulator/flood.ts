import { tooManyRequests } from "./refusal.js";
import type { Room, World } from "./world.js";

/** Counts one send against the limits that Telegram publishes, when the emulator is asked to keep them. */
export function countSend(world: World, { chat }: Room, isPaid: boolean): void {
  if (!world.floodLimits) return;
  const limits = [
    { key: "all", count: isPaid ? 1000 : 30, span: 1000 },
    // One a second, in bursts of up to three.
    { key: `chat ${chat.id}`, count: 3, span: 3000 },
    ...(chat.type === "private" ? [] : [{ key: `group ${chat.id}`, count: 20, span: 60_000 }]),
  ];
  const now = world.floodNow();
  const windows = limits.map((limit) => ({
    ...limit,
    times: (world.sendTimes.get(limit.key) ?? []).filter((time) => time > now - limit.span),
  }));
  const wait = Math.max(...windows.map(({ times, count, span }) => (times.at(-count) ?? -Infinity) + span - now));
  if (wait > 0) throw tooManyRequests(Math.ceil(wait / 1000));
  for (const { key, times } of windows) world.sendTimes.set(key, [...times, now]);
}
