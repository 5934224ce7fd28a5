// Price alerts from a feed that sometimes fails. A timer starts a task that reads it, and the task's outcome fans out.
// FEED_URL answers with prices, as in { "TEA": 12.5 }.
import { combine, event, help, makeApp, reply, TaskError, task } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { z } from "zod";
import { runExample } from "./run.js";

const Prices = z.record(z.string(), z.number());
type Prices = z.infer<typeof Prices>;
type Alert = { chat: number; symbol: string; above: number };

async function readFeed(url: string | undefined, signal: AbortSignal): Promise<Prices> {
  if (!url) throw new TaskError("Set FEED_URL to the address of the price feed.", { final: true });
  const response = await fetch(url, { signal });
  if (response.ok) return Prices.parse(await response.json());
  const retryAfterMs = 1000 * Number(response.headers.get("retry-after")) || undefined;
  throw new TaskError(`The feed answered ${response.status}.`, { retryAfterMs });
}

const isMet = ({ symbol, above }: Alert, prices: Prices) => (prices[symbol] ?? -Infinity) > above;

function isZone(timeZone: string): boolean {
  try {
    return !!new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return false;
  }
}

/** Going through every user is slow work too, so it is a task. */
const stats = task("stats", {
  async run(_: undefined, { entries }) {
    const chats = new Set<number>();
    let alerts = 0;
    for await (const [, { chat }] of entries<Alert>("alert:")) {
      chats.add(chat);
      alerts++;
    }
    return { alerts, chats: chats.size };
  },
});

export function makePriceAlerts(feedUrl: string | undefined) {
  const check = task("check", {
    attempts: 4,
    timeoutMs: 10_000,
    async run(_: undefined, { signal, entries }) {
      const prices = await readFeed(feedUrl, signal);
      const met: string[] = [];
      for await (const [key, alert] of entries<Alert>("alert:")) if (isMet(alert, prices)) met.push(key);
      return { prices, met };
    },
  });

  return makeApp(
    [
      [
        "/alert",
        {
          doc: "Hear when a price rises, as in /alert TEA 15",
          handler({ update, match, tx }) {
            const [, symbol, price] = /^([A-Z]{1,10}) +(\d{1,9}(?:\.\d+)?)$/.exec(match.args.toUpperCase()) ?? [];
            if (!symbol) return reply(update, "Say what and how high, as in /alert TEA 15.");
            const alert: Alert = { chat: update.message.chat.id, symbol, above: Number(price) };
            tx.write(`alert:${alert.chat}:${symbol}`, alert);
            return reply(update, `I will tell you when ${symbol} is above ${alert.above}.`);
          },
        },
      ],
      [
        "/digest",
        {
          doc: "Get the prices daily, as in /digest 9 Europe/Berlin, or /digest off",
          handler({ update, match }) {
            if (match.args === "off") return { ...reply(update, "No more digests."), cancel: ["digest"] };
            const [, hour, timeZone = "UTC"] = /^([01]?\d|2[0-3])(?: +(\S+))?$/.exec(match.args) ?? [];
            if (!hour || !isZone(timeZone)) return reply(update, "Say when, as in /digest 9 Europe/Berlin.");
            const schedule = [{ name: "digest", cron: `0 ${hour} * * *`, timeZone }];
            return { ...reply(update, `Each day at ${hour}:00.`), schedule };
          },
        },
      ],
      ["/stats", { doc: "Count everyone's alerts", handler: () => stats.start() }],
      [
        stats.done,
        ({ update, match: { result } }) => reply(update, `Alerts: ${result.alerts}. Chats: ${result.chats}.`),
      ],

      // A check that is still waiting for the feed gives way to the new one.
      [event("tick"), () => combine(check.cancel(), check.start())],
      [
        check.done,
        async ({ match: { result }, tx }) => {
          const { prices, met } = result;
          const chatsBySymbol = new Map<string, number[]>();
          tx.write("prices", prices);
          for (const key of met) {
            // Its owner may have changed it while the task ran.
            const alert = await tx.read<Alert>(key);
            if (!alert || !isMet(alert, prices)) continue;
            tx.write(key, undefined);
            const chats = chatsBySymbol.get(alert.symbol) ?? [];
            chatsBySymbol.set(alert.symbol, chats);
            chats.push(alert.chat);
          }
          return {
            broadcasts: Array.from(chatsBySymbol, ([symbol, chats]) => ({
              chats,
              op: "sendMessage" as const,
              request: { text: `${symbol} is at ${prices[symbol]}.` },
            })),
          };
        },
      ],
      // No route takes `check.failed`, so that is reported and kept in `failed()`. The next tick comes all the same.
      [
        event("digest"),
        async ({ update, tx }) => {
          const prices = Object.entries((await tx.read<Prices>("prices")) ?? {});
          return reply(update, prices.map(([symbol, price]) => `${symbol}: ${price}`).join("\n") || "No prices yet.");
        },
      ],
      ["/start", help],
    ],
    { tasks: [check, stats], schedule: [{ name: "tick", everyMs: 300_000 }] },
  );
}

export const app = makePriceAlerts(process.env.FEED_URL);

await runExample(import.meta.url, app, { storage: sqliteStorage("price-alerts.db") });
