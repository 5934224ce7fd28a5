// A Telegram that does as a script says, reached through a real client and no network.
import { makeClient } from "tg-ring";

const ME = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };

export const refusal = (error_code, description, parameters?) => ({ ok: false, error_code, description, parameters });
export const throttle = (retry_after) => refusal(429, "Too Many Requests", { retry_after });
export const page = (error_code) => ({ error_code, page: "<html>No</html>" });
export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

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
    return { abort: () => clearTimeout(longPoll), pause() {}, resume() {} };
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
