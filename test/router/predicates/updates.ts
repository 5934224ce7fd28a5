// Literal updates, and a real client on an emulator that accepts whatever is sent.
import { makeClient, poll } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { onTestFinished } from "vitest";

export const me = { id: 99, is_bot: true, first_name: "Bot", username: "Test_Bot" };
export const ada = { id: 7, is_bot: false, first_name: "Ada", username: "Ada_L" };
export const bob = { id: 8, is_bot: false, first_name: "Bob" };
export const anonymous = { id: 1087968824, is_bot: true, first_name: "Group", username: "GroupAnonymousBot" };
export const group = { id: -1001000000001, type: "supergroup", title: "Group" };

let lastId = 0;

export function message(text, { from = ada, kind = "message", ...fields } = {}) {
  const length = /^\/\w+(@\w+)?/.exec(text ?? "")?.[0].length;
  const chat = { id: from.id, type: "private", first_name: from.first_name };
  const entities = length ? [{ type: "bot_command", offset: 0, length }] : undefined;
  return { update_id: ++lastId, [kind]: { message_id: lastId, date: 1, chat, from, text, entities, ...fields } };
}

export function press(data, { from = ada, ...fields } = {}) {
  const under = message("Pick one", { from, ...fields }).message;
  return { update_id: lastId, callback_query: { id: `q${lastId}`, from, chat_instance: "1", data, message: under } };
}

export function memberChange(kind, chat, user, status, from = user) {
  const change = {
    chat,
    from,
    date: 1,
    old_chat_member: { user, status: "member" },
    new_chat_member: { user, status },
  };
  return { update_id: ++lastId, [kind]: change };
}

export const ask = (predicate, update, more = {}) => predicate({ update, me, ...more });

export async function connect() {
  const tg = await startEmulator();
  onTestFinished(() => tg.stop());
  const client = makeClient({ token: tg.token, baseUrl: tg.url });
  const calls = () => tg.calls.filter(({ method }) => !["getMe", "getUpdates", "getWebhookInfo"].includes(method));
  const paramsOf = (name) => calls().flatMap(({ method, params }) => (method === name ? [params] : []));
  return { tg, client, calls, paramsOf };
}

/** `send` calls the app directly, and resolves to the calls that it made. */
export async function direct(app) {
  const connection = await connect();
  const { tg, client, calls } = connection;
  for (const method of ["sendMessage", "answerCallbackQuery", "answerInlineQuery", "sendChatAction"]) {
    tg.answer(method, true);
  }
  async function send(update, more = {}) {
    const before = calls().length;
    await app({ update, client, ...more });
    return calls().slice(before);
  }
  const texts = async (update, more) => (await send(update, more)).flatMap(({ params }) => params.text ?? []);
  return { ...connection, send, texts };
}

/** Polls the emulator. `push` takes a literal update, and lets the emulator number it. */
export async function serve(app, options = {}) {
  const connection = await connect();
  const errors = [];
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const server = await poll(connection.client, app, { logger, onError: (error) => errors.push(error), ...options });
  onTestFinished(() => server.stop());
  const push = ({ update_id: _, ...update }) => connection.tg.push(JSON.parse(JSON.stringify(update)));
  const said = () => connection.paramsOf("sendMessage").map(({ text }) => text);
  return { ...connection, server, errors, push, said };
}
