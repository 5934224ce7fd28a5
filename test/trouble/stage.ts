// A real server and client before a scripted Telegram. On a simulated clock, a minute of waiting takes no time.
import Database from "libsql";
import { poll } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { onTestFinished, vi } from "vitest";
import { simulateClock } from "../durability/simulation.js";
import { message, tempPath } from "../serving.js";
import { makeTelegram } from "./telegram.js";

export const STORAGES = ["memory", "SQLite"];

export const PAYMENT = {
  successful_payment: { currency: "XTR", total_amount: 5, invoice_payload: "p", telegram_payment_charge_id: "c" },
};

/** `where` is one of `STORAGES`, which get the simulated clock, or a function that makes another storage. */
export function setStage(where) {
  const isSimulated = typeof where === "string";
  if (isSimulated) simulateClock();
  const [telegram, dbPath] = [makeTelegram(), tempPath("bot.db")];
  const [servers, errors, warnings] = [[], [], []];
  const logger = { debug() {}, info() {}, warn: (_fields, text) => warnings.push(text), error() {} };
  const pass = (ms = 100) => vi.advanceTimersByTimeAsync(ms);

  /** Lets simulated time pass until a promise has settled. */
  async function outwait(promise) {
    let isSettled = !isSimulated;
    const settle = () => {
      isSettled = true;
    };
    promise.then(settle, settle);
    while (!isSettled) await pass(1);
    return promise;
  }

  onTestFinished(async () => {
    for (const server of servers) await outwait(server.stop());
    vi.useRealTimers();
  });
  const callsOf = (method) => telegram.calls.filter((call) => call.method === method);

  return {
    telegram,
    editFile(statement) {
      const db = new Database(dbPath);
      db.exec(statement);
      db.close();
    },
    errors,
    warnings,
    pass,
    outwait,
    callsOf,
    say: (chatId, text, extra?) => telegram.push(message(chatId, text, extra)),
    press: (chatId, id) => {
      const { message: on } = message(chatId, "menu");
      telegram.push({ callback_query: { id, from: on.from, message: on, chat_instance: "1", data: id } });
    },
    texts: (chatId?) =>
      callsOf("sendMessage")
        .filter(({ done, chat_id }) => done && (chatId ?? chat_id) === chat_id)
        .map(({ text }) => text),
    async start(app, options = {}, clientOptions = {}) {
      const storage = isSimulated ? (where === "SQLite" ? sqliteStorage(dbPath) : undefined) : where();
      const settings = { storage, logger, graceMs: 0, onError: (error) => errors.push(error), ...options };
      const server = await outwait(poll(telegram.client(clientOptions), app, settings));
      servers.push(server);
      return server;
    },
  };
}
