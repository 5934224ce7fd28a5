// Checks that scenes and screens make of their definitions.
import type { StandardSchemaV1 } from "@standard-schema/spec";

export { checkOptionNames } from "../extras/check.js";

export function checkName(name: unknown, what: string): void {
  if (typeof name !== "string" || name === "") throw new TypeError(`${what} needs a name: a string that is not empty.`);
}

export function checkSchema(schema: StandardSchemaV1, what: string): void {
  if (typeof schema?.["~standard"]?.validate === "function") return;
  throw new TypeError(`${what} must be a Standard Schema, such as one from Zod, Valibot or ArkType.`);
}

export function checkDuration(ms: number | undefined, what: string): void {
  if (ms === undefined || (Number.isFinite(ms) && ms > 0)) return;
  throw new RangeError(`${what} must be a positive number of milliseconds, not ${ms}. Leave it out for no limit.`);
}

/** `value` as its schema gives it back. It comes from the bot's own code, so a failure is a bug. */
export async function conform<T>(schema: StandardSchemaV1<unknown, T> | undefined, value: T, what: string): Promise<T> {
  const result = schema ? await schema["~standard"].validate(value) : { value };
  if (!result.issues) return result.value;
  const faults = result.issues.map(({ path = [], message }) =>
    [...path.map((part) => String(typeof part === "object" ? part.key : part)), message].join(": "),
  );
  throw new TypeError(`${what} do not fit the schema (${faults.join("; ")}).`);
}

/** Indexes what a middleware was given. `usage` shows how to list it. */
export function byName<T extends { name: string }>(list: readonly T[], field: keyof T, usage: string): Map<string, T> {
  if (!Array.isArray(list) || !list.every((item) => item?.[field])) throw new TypeError(`Write ${usage}.`);
  const index = new Map<string, T>();
  for (const item of list) {
    if (index.has(item.name)) throw new TypeError(`The name "${item.name}" is used twice in ${usage}. Rename one.`);
    index.set(item.name, item);
  }
  return index;
}

/** Marks an effect with the middleware that carries it out, so that a server can warn if it never reaches that. */
export const needing = <Effect extends object>(middleware: string, effect: Effect): Effect =>
  Object.defineProperty(effect, Symbol.for("tg-ring.needs"), { value: middleware });
