// Telegram carries 64 bytes of a button's data. Anything longer stays in the bot's state, and the button gets a key.
import { createHash } from "node:crypto";
import type { Op } from "../src/api.js";
import type { Tx } from "../src/spec.js";

const MAX_BYTES = 64;
const PREFIX = "~payload:";
const KEY = /^~payload:[\w-]{22}$/;

// The way from a call's parameters to its buttons, inline results included.
const LEADS_TO_BUTTONS = ["reply_markup", "inline_keyboard", "result", "results"];

export const isPayloadKey = (data: string | undefined): data is string => data !== undefined && KEY.test(data);

export const readPayload = (key: string, tx: Tx): Promise<string | undefined> => tx.read<string>(key);

/** Copies only what leads to a long payload, so the usual call comes back as it is. */
function shorten(node: unknown, keep: (data: string) => string): unknown {
  if (typeof node !== "object" || node === null) return node;
  if (Array.isArray(node)) {
    const items = node.map((item) => shorten(item, keep));
    return items.some((item, index) => item !== node[index]) ? items : node;
  }
  let fields = node as Record<string, unknown>;
  const data = fields.callback_data;
  if (typeof data === "string" && Buffer.byteLength(data) > MAX_BYTES) return { ...fields, callback_data: keep(data) };
  for (const name of LEADS_TO_BUTTONS) {
    const shortened = shorten(fields[name], keep);
    if (shortened !== fields[name]) fields = { ...fields, [name]: shortened };
  }
  return fields;
}

/** The key is the payload's hash, so a keyboard that is sent again takes no more room, and lives longer. */
export function storePayloads(call: Op, keep: (key: string, data: string) => void): Op {
  const request = shorten(call.request, (data) => {
    const key = PREFIX + createHash("sha256").update(data).digest("base64url").slice(0, 22);
    keep(key, data);
    return key;
  });
  return request === call.request ? call : ({ ...call, request } as Op);
}
