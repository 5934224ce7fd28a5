// What every predicate's builder needs: its arguments as a checked list, and a name for logs and errors.
import type { UserFromGetMe } from "@grammyjs/types";
import type { AppRequest, Predicate } from "../../spec.js";

export type OneOrMore<T> = T | readonly T[];

/** Marks a predicate whose answer depends on who is asking, so that its route's inline answers are not shared. */
export interface Personal {
  isPersonal?: boolean;
}

export const show = (value: unknown): string => (typeof value === "string" ? JSON.stringify(value) : String(value));

/** `expected` ends the sentence "command takes …". */
export function listOf<T>(given: OneOrMore<T>, builder: string, expected: string, isValid: (item: T) => boolean): T[] {
  const list: T[] = Array.isArray(given) ? [...given] : [given as T];
  if (list.length === 0) throw new TypeError(`${builder} was given an empty list, which nothing can match.`);
  for (const item of list) {
    if (!isValid(item)) throw new TypeError(`${builder} takes ${expected}, not ${show(item)}.`);
  }
  return list;
}

/** Refuses `chatType("group", "supergroup")`, but allows the index and list that `list.map(chatType)` passes. */
export function checkNoMore(builder: string, more: unknown[], remedy = `${builder}([a, b])`): void {
  if (more.length === 0 || (typeof more[0] === "number" && Array.isArray(more[1]))) return;
  throw new TypeError(`${builder} takes one argument. For several, write ${remedy}.`);
}

/** Names `test` after the call that built it, for logs and errors, and casts it to the builder's declared type. */
export function define<P extends Predicate<unknown, unknown, never>>(
  builder: string,
  args: readonly unknown[],
  test: (request: AppRequest) => unknown,
): P {
  const value = args.length > 0 ? `${builder}(${args.join(", ").slice(0, 80)})` : builder;
  return Object.defineProperty(test, "name", { value }) as unknown as P;
}

/** Without `wrapMe`, a server still knows who the bot is. */
export function meOf(request: AppRequest): UserFromGetMe | undefined {
  return request.me ?? (request.runtime as { me?: UserFromGetMe } | undefined)?.me;
}
