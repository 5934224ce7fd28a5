// "/remind 10m tea" sets a timer, and "/forget tea" drops it. On SQLite a timer survives a restart, or a kill.
import { event, makeApp, reply } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { z } from "zod";
import { runExample } from "./run.js";

const UNIT_MS = { s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function parse(args: string) {
  const [, count, unit, text] = /^(\d{1,4})([smhd]) +(.{1,200})$/u.exec(args) ?? [];
  return text ? { text, afterMs: Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS] } : undefined;
}

const keyOf = (text: string) => `reminder:${[...text].slice(0, 200).join("")}`;

export const app = makeApp([
  [
    "/remind",
    ({ update, match }) => {
      const reminder = parse(match.args);
      if (!reminder) return reply(update, "Say when and what, as in /remind 10m tea. The units are s, m, h and d.");
      const { text, afterMs } = reminder;
      return { ...reply(update, "I will."), schedule: [{ name: "remind", data: text, afterMs, key: keyOf(text) }] };
    },
  ],
  ["/forget", ({ update, match }) => ({ ...reply(update, "Forgotten."), cancel: [keyOf(match.args)] })],
  [event("remind", z.string()), ({ update }) => reply(update, `Reminder: ${update.event.data}`)],
]);

await runExample(import.meta.url, app, { storage: sqliteStorage("reminders.db") });
