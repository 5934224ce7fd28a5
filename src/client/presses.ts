// The button presses that a client's server is minding. A handler may answer one by returning the call or by making it,
// and the client is the one place that sees both.
import type { Op } from "../api.js";

interface Presses {
  waiting: Set<string>;
  /** Those that the server has answered itself, because they waited too long. */
  acknowledged: Set<string>;
}

const byClient = new WeakMap<object, Presses>();

export function presses(client: object): Presses {
  const known = byClient.get(client) ?? { waiting: new Set(), acknowledged: new Set() };
  byClient.set(client, known);
  return known;
}

/** Notes that a call answers a press. Returns true if that has been answered already, so the call must be dropped. */
export function isLateAnswer(client: object, call: Op): boolean {
  if (call.op !== "answerCallbackQuery") return false;
  const [known, id] = [byClient.get(client), call.request?.callback_query_id];
  known?.waiting.delete(id);
  return known?.acknowledged.has(id) === true;
}
