import type { Op } from "../api.js";

/** A call to a method that is newer than the types. It goes to `invoke` or into a response, like any other. */
export function untyped(op: string, request: Record<string, unknown> = {}): Op<"(untyped)"> {
  checkMethodName(op);
  // Only the type is a stand-in: logs, storage and errors see the real name.
  return { op: op as "(untyped)", request };
}

/** The name becomes part of a URL. */
export function checkMethodName(op: unknown): void {
  if (typeof op === "string" && /^\w+$/.test(op)) return;
  throw new Error('`op` must be the name of a Bot API method, as in { op: "sendMessage", request: { … } }.');
}
