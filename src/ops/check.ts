// Builders refuse bad input while the handler runs, so nothing is committed for a call that Telegram would refuse.
// `field` names the parameter as its user knows it, such as "replyPoll: question".
import { normalUrl } from "./entities/url.js";

export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (Array.isArray(value)) return "an array";
  if (typeof value === "function") return "a function";
  if (value instanceof Promise) return "a promise (is an await missing?)";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function refuse(field: string, rule: string, value: unknown): never {
  throw new TypeError(`${field} must be ${rule}, but is ${describe(value)}.`);
}

function checkSize(field: string, size: number, min: number, max: number, unit: string): void {
  if (size >= min && size <= max) return;
  const limit = max === Infinity ? `at least ${min}` : min === 0 ? `at most ${max}` : `${min} to ${max}`;
  throw new RangeError(`${field} must have ${limit} ${unit}, but has ${size}.`);
}

/** Telegram counts characters as code points. */
export function countCharacters(text: string): number {
  let count = 0;
  for (const _ of text) count++;
  return count;
}

export function checkString(field: string, text: string): void {
  if (typeof text !== "string") refuse(field, "a string", text);
  const at = text.search(/\p{Surrogate}/u);
  if (at < 0) return;
  throw new TypeError(
    `${field} has half of a character at index ${at}, which Telegram refuses. To shorten a text, slice [...text].`,
  );
}

export function checkLength(field: string, text: string, min: number, max = Infinity): string {
  checkString(field, text);
  checkSize(field, countCharacters(text), min, max, "characters");
  return text;
}

export const countBytes = (text: string): number => new TextEncoder().encode(text).length;

export function checkBytes(field: string, text: string, min: number, max: number): string {
  checkString(field, text);
  checkSize(field, countBytes(text), min, max, "bytes");
  return text;
}

export function checkList(field: string, list: readonly unknown[], min: number, max = Infinity): void {
  if (!Array.isArray(list)) refuse(field, "an array", list);
  checkSize(field, list.length, min, max, "items");
}

export function checkRange(field: string, value: number, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  throw new RangeError(`${field} must be a number from ${min} to ${max}, but is ${describe(value)}.`);
}

/** Telegram takes a URL with no scheme, and which schemes it takes may change. */
export function checkUrl(field: string, url: string): string {
  return typeof url === "string" && (URL.canParse(url) || normalUrl(url))
    ? url
    : refuse(field, 'a URL, such as "https://example.com"', url);
}

/** Only the test environment takes `http://`, but a builder cannot know which one its call is for. */
export function checkWebUrl(field: string, url: string): void {
  if (!/^https?:\/\//i.test(checkUrl(field, url))) refuse(field, 'an HTTPS URL, such as "https://example.com"', url);
}

export function checkOneOf(field: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) refuse(field, `one of ${choices.join(", ")}`, value);
}

export function checkInteger(field: string, value: number, min: number, max: number): number {
  return Number.isInteger(checkRange(field, value, min, max)) ? value : refuse(field, "a whole number", value);
}
