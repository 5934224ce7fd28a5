// How keys are spelt, and which keys and members Clojure takes for the same.
import { type Deep, descend, runDeep } from "./deep.js";
import { MAX_NAME_LENGTH } from "./literals.js";

const NAME = String.raw`(?![-+.]\d)[\p{L}.*+!_?$%&=<>-](?::?[\p{L}\p{M}\d.*+!_?$%&=<>#'-])*`;
const KEYWORD = new RegExp(`^${NAME}(?:/${NAME})?$`, "u");
const INTEGER = /^(?:0|-?[1-9]\d*)$/;

/** What an object's key is written as. */
export function keyKind(key: string): "keyword" | "integer" | "string" {
  if (INTEGER.test(key)) return "integer";
  return key.length < MAX_NAME_LENGTH && KEYWORD.test(key) ? "keyword" : "string";
}

/** The index of the first item that Clojure would take for an earlier one, or -1. */
export function findRepeat(items: unknown[]): number {
  if (items.length < 2) return -1;
  const seen = new Set<string>();
  return items.findIndex(
    (item, index) => seen.add(atomIdentity(item) ?? runDeep(identity(item as object))).size === index,
  );
}

/** Equal for any two values whose printed forms are equal in Clojure, such as 1 and 1n. Undefined for a collection. */
function atomIdentity(value: unknown): string | undefined {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return `${value}`;
  return value instanceof Date ? JSON.stringify(onJavaCalendar(value)) : undefined;
}

function* identities(values: Iterable<unknown>): Deep<string[]> {
  const found = [];
  for (const value of values) found.push(atomIdentity(value) ?? (yield* descend(identity(value as object))));
  return found;
}

/** The same for a collection, so that two empty arrays are equal. */
function* identity(value: object): Deep<string> {
  if (Array.isArray(value)) return `[${yield* identities(value)}]`;
  if (value instanceof Set) {
    const members = yield* identities(value);
    return new Set(members).size < members.length ? `[${members}]` : `#{${members.sort()}}`;
  }
  const keys =
    value instanceof Map
      ? yield* identities(value.keys())
      : Object.keys(value).map((key) => (INTEGER.test(key) ? key : JSON.stringify(key)));
  const values = yield* identities(value instanceof Map ? value.values() : Object.values(value));
  const entries = keys.map((key, index) => `${key},${values[index]}`);
  return new Set(keys).size < keys.length ? `[${entries}]` : `{${entries.sort()}}`;
}

/** Java has no 5 to 14 October 1582, and reads those days as the ten that follow. */
function onJavaCalendar(date: Date): Date {
  const time = date.getTime();
  return time >= Date.UTC(1582, 9, 5) && time < Date.UTC(1582, 9, 15) ? new Date(time + 10 * 86_400_000) : date;
}
