import { startEmulator } from "tg-ring/testing";
import { onTestFinished } from "vitest";
import { createEmulator } from "../../../src/testing/emulator/index.js";

function connect(tg) {
  onTestFinished(() => tg.stop());
  const request = (method, init?) => fetch(`${tg.url}/bot${tg.token}/${method}`, { method: "POST", ...init });
  const post = (method, params = {}) =>
    request(method, { headers: { "content-type": "application/json" }, body: JSON.stringify(params) });
  const answer = async (method, params?) => (await post(method, params)).json();
  /** The result, or the description of the refusal. */
  const call = async (method, params?) => {
    const { result, description } = await answer(method, params);
    return result ?? description;
  };
  let offset = 0;
  /** The updates since the last time, without their ids. */
  const updates = async () => {
    const batch = await call("getUpdates", { offset: offset || -100 });
    if (batch.length > 0) offset = batch.at(-1).update_id + 1;
    return batch.map(({ update_id: _, ...update }) => update);
  };
  const ada = tg.user("Ada", { started: true, username: "ada" });
  const send = (text, params = {}) => call("sendMessage", { chat_id: ada.id, text, ...params });
  return { tg, ada, request, post, answer, call, send, updates };
}

export const setup = async (options?) => connect(await startEmulator(options));

/** With a clock that moves only when told to. */
export async function setupWithClock(options?, hooks = {}) {
  let time = 1_700_000_000_000;
  const { emulator, ...inside } = await createEmulator(options, { now: () => time, ...hooks });
  const advance = (ms) => {
    time += ms;
  };
  const connected = connect(emulator);
  // Far enough apart that no poll is cut to one update.
  const updates = () => {
    advance(500);
    return connected.updates();
  };
  return { ...connected, ...inside, advance, updates };
}

export const buttons = (...row) => ({ reply_markup: { inline_keyboard: [row] } });
