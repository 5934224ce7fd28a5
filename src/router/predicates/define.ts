// What every predicate's builder needs: its arguments as a checked list, and a name for logs and errors.
import type { UserFromGetMe } from "@grammyjs/types";
import type { AppRequest, Predicate } from "../../spec.js";

export type OneOrMore<T> = T | readonly T[];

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

/** In `chatType("group", "supergroup")` the second would count for nothing. `list.map(chatType)` passes two more. */
export function checkNoMore(builder: string, more: unknown[], remedy = `${builder}([a, b])`): void {
  if (more.length === 0 || (typeof more[0] === "number" && Array.isArray(more[1]))) return;
  throw new TypeError(`${builder} takes one argument. For several, write ${remedy}.`);
}

/** Names `test` after the call that built it. What it proves and answers is the builder's to declare. */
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
