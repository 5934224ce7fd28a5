// Values as EDN, laid out for a person. This is a stored format: what it has written must always be read.
// A type that EDN lacks is named by a discarded keyword such as #_:map, which Clojure skips.
import { toEDNString } from "edn-data";
import { isPlainObject, seal } from "../../values.js";
import { type Deep, descend, runDeep } from "./deep.js";
import { findRepeat, keyKind } from "./keys.js";

/** A collection longer than this gets a line for each item. */
const WIDTH = 80;

/** Further in, indentation helps no reader, and the file would grow with the square of its depth. */
const MAX_INDENT = 240;

/** The text of a file that holds `value`. */
export function printEdn(value: unknown): string {
  return `${print(seal(value, "value"), "")}\n`;
}

const isCollection = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !(value instanceof Date);

/** `indent` goes before every line but the first. */
function print(value: unknown, indent: string): string {
  if (!isCollection(value)) return printAtom(value);
  if (indent.length > MAX_INDENT) return runDeep(printOnOneLine(value));
  const [open, close] = bracketsOf(value);
  if (Array.isArray(value) || value instanceof Set) return layOut(open, " ", close, [...value], print, indent);
  if (value instanceof Map) {
    const entry = ([key, item]: [unknown, unknown], inner: string) => printEntry(print(key, inner), item, inner);
    return layOut(open, ", ", close, [...value], entry, indent);
  }
  const object = value as Record<string, unknown>;
  const property = (key: string, inner: string) => printEntry(printKey(key), object[key], inner);
  return layOut(open, ", ", close, Object.keys(object), property, indent);
}

function* printOnOneLine(value: unknown): Deep<string> {
  if (!isCollection(value)) return printAtom(value);
  const [open, close] = bracketsOf(value);
  const isObject = isPlainObject(value);
  const items = isObject ? Object.entries(value).flat() : [...(value as Iterable<unknown>)];
  let text = "";
  for (const [index, item] of (value instanceof Map ? items.flat() : items).entries()) {
    if (index > 0) text += " ";
    text += isObject && index % 2 === 0 ? printKey(item as string) : yield* descend(printOnOneLine(item));
  }
  return open + text + close;
}

/** Clojure refuses a set or map that repeats a key, and JavaScript can hold two equal objects in either. */
function bracketsOf(value: object): [string, string] {
  if (value instanceof Set) return findRepeat([...value]) < 0 ? ["#{", "}"] : ["#_:set [", "]"];
  if (value instanceof Map) return findRepeat([...value.keys()]) < 0 ? ["#_:map {", "}"] : ["#_:map [", "]"];
  return Array.isArray(value) ? ["[", "]"] : ["{", "}"];
}

function printAtom(value: unknown): string {
  if (typeof value === "number") return printNumber(value);
  return value instanceof Date ? printDate(value) : toEDNString(value as string | bigint | boolean | null);
}

function layOut<T>(
  open: string,
  space: string,
  close: string,
  items: T[],
  printItem: (item: T, indent: string) => string,
  indent: string,
): string {
  const inner = indent + " ".repeat(open.length);
  const parts = items.map((item) => printItem(item, inner));
  const fits = parts.reduce((length, part) => length + part.length + 1, 0) <= WIDTH;
  return open + parts.join(fits ? space : `\n${inner}`) + close;
}

function printEntry(key: string, value: unknown, indent: string): string {
  const text = print(value, indent);
  return text.includes("\n") ? `${key}\n${indent}${text}` : `${key} ${text}`;
}

function printKey(key: string): string {
  const kind = keyKind(key);
  return kind === "integer" ? key : toEDNString(kind === "keyword" ? { key } : key);
}

function printNumber(number: number): string {
  if (Number.isNaN(number)) return "##NaN";
  if (!Number.isFinite(number)) return number > 0 ? "##Inf" : "##-Inf";
  if (Object.is(number, -0)) return "-0.0";
  // Written in full, it would read back as a bigint.
  return Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : toEDNString(number);
}

/** `#inst` has four digits for the year. */
function printDate(date: Date): string {
  const year = date.getUTCFullYear();
  return year >= 0 && year <= 9999 ? toEDNString(date) : `#_:inst "${date.toISOString()}"`;
}
