// Runs a bot at the time when the fixtures were written, since ids and payloads in them expire.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { makeClient, webhook } from "tg-ring";

export const WRITTEN_AT = Date.parse("2026-12-21T12:00:00Z");

const ME = { id: 42, is_bot: true, first_name: "Bot", username: "fixture_bot" };
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** A clock that runs on from that many milliseconds after the writing, to stand in for `Date.now`. */
export function clockFrom(laterMs) {
  const start = performance.now();
  return () => WRITTEN_AT + laterMs + Math.round(performance.now() - start);
}

/** The emulator would refuse chats and messages that it has not seen, so this Bot API takes whatever `answer` does. */
export async function startStage(app, storage, answer = () => "ok") {
  const calls = [];
  const api = createServer(async (request, response) => {
    const [op, body] = [request.url.split("/").at(-1), await text(request)];
    const params = body.startsWith("{") ? JSON.parse(body) : { multipart: body };
    calls.push({ op, ...params });
    const verdict = answer({ op, ...params });
    const result = op === "getMe" ? ME : { message_id: 500, date: WRITTEN_AT / 1000, chat: { id: params.chat_id } };
    if (verdict === "ok") response.end(JSON.stringify({ ok: true, result }));
    if (verdict === "refuse") response.end('{"ok":false,"error_code":400,"description":"Bad Request: no dice"}');
  });
  await once(api.listen(0, "127.0.0.1"), "listening");
  const client = makeClient({ token: "42:fixture", baseUrl: `http://127.0.0.1:${api.address().port}` });
  const server = await webhook(client, app, { storage, secretToken: "secret", graceMs: 0, logger: SILENT });

  async function post(update) {
    const headers = { "x-telegram-bot-api-secret-token": "secret" };
    await server.fetch(new Request("http://bot/", { method: "POST", headers, body: JSON.stringify(update) }));
  }

  return {
    server,
    calls,
    textsTo: (chat) => calls.filter(({ chat_id, text }) => chat_id === chat && text).map(({ text }) => text),
    say: (update_id, chat, content) => post({ update_id, message: messageIn(chat, content) }),
    press(update_id, chat, data) {
      const message = messageIn(chat, "note");
      return post({ update_id, callback_query: { id: "q", from: message.from, chat_instance: "c", message, data } });
    },
    async stop() {
      await server.stop();
      api.close().closeAllConnections();
    },
  };
}

function messageIn(id, content) {
  const command = /^\/\w+/.exec(content)?.[0];
  return {
    message_id: 1,
    date: Math.floor(Date.now() / 1000),
    chat: { id, type: "private" },
    from: { id, is_bot: false, first_name: "Ada" },
    ...(typeof content === "string" ? { text: content } : content),
    entities: command && [{ type: "bot_command", offset: 0, length: command.length }],
  };
}

export const payment = (telegram_payment_charge_id) => ({
  successful_payment: { currency: "XTR", total_amount: 5, invoice_payload: "tea", telegram_payment_charge_id },
});
