// A real server and client before a scripted Telegram. On a simulated clock, a minute of waiting takes no time.
import { makeClient, poll } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { onTestFinished, vi } from "vitest";
import { message, tempPath } from "../serving.js";

const ME = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };

export const STORAGES = ["memory", "SQLite"];

export const refusal = (error_code, description, parameters?) => ({ ok: false, error_code, description, parameters });
export const throttle = (retry_after) => refusal(429, "Too Many Requests", { retry_after });
export const page = (error_code) => ({ error_code, page: "<html>No</html>" });
export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

export const PAYMENT = {
  successful_payment: { currency: "XTR", total_amount: 5, invoice_payload: "p", telegram_payment_charge_id: "c" },
};

/** `script(method, params)` can give a refusal, a page, or "cut" for a call whose answer is lost. */
export function makeTelegram() {
  const telegram = { script: (_method, _params) => undefined, calls: [], pending: [], push, client };
  let [lastId, onPush] = [0, undefined];

  function push(update) {
    telegram.pending.push({ update_id: ++lastId, ...update });
    onPush?.();
  }

  function send({ path, body }, listener) {
    const [method, params] = [path.split("/").at(-1), typeof body === "string" ? JSON.parse(body || "{}") : {}];
    function answer(verdict) {
      listener.onSend();
      if (verdict === "cut") return listener.onError(new Error("socket hang up"));
      listener.onStatus(verdict.error_code ?? 200, undefined);
      listener.onData(Buffer.from(verdict.page ?? JSON.stringify(verdict)));
      listener.onEnd();
    }
    let longPoll: ReturnType<typeof setTimeout>;
    function handOver() {
      clearTimeout(longPoll);
      if (onPush === handOver) onPush = undefined;
      setImmediate(() => answer({ ok: true, result: telegram.pending.slice(0, 100) }));
    }
    if (method === "getUpdates") {
      while (telegram.pending[0]?.update_id < params.offset) telegram.pending.shift();
      if (telegram.pending.length > 0 || params.timeout === 0) handOver();
      else [onPush, longPoll] = [handOver, setTimeout(handOver, 1000 * params.timeout).unref()];
    } else {
      const verdict = telegram.script(method, params);
      telegram.calls.push({ method, ...params, at: performance.now(), done: !verdict });
      Promise.resolve(verdict).then((given) => answer(given ?? { ok: true, result: method === "getMe" ? ME : true }));
    }
    return { abort() {}, pause() {}, resume() {} };
  }

  function client(options = {}) {
    return makeClient({
      token: "1:token",
      baseUrl: "http://localhost",
      transport: { open: async () => send },
      ...options,
    });
  }
  return telegram;
}

/** `where` is one of `STORAGES`, which get the simulated clock, or a function that makes another storage. */
export function setStage(where) {
  const isSimulated = typeof where === "string";
  const toFake = ["setTimeout", "clearTimeout", "Date", "performance"] as const;
  if (isSimulated) vi.useFakeTimers({ toFake: [...toFake, "setImmediate", "clearImmediate"] });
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
    dbPath,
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
