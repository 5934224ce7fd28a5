import type { LabeledPrice } from "@grammyjs/types";
import type { Op } from "../../src/core.js";

export type Outcomes = Pick<Op, "onResult" | "onFailure">;

/** Only the outcomes that were given, to spread into an op. */
export function outcomesOf({ onResult, onFailure }: Outcomes = {}): Outcomes {
  return { ...(onResult && { onResult }), ...(onFailure && { onFailure }) };
}

export function checkText(field: string, text: string, max = Infinity, unit: "characters" | "bytes" = "characters") {
  const rule = `${field} must be a string of ${max === Infinity ? "1 or more" : `1 to ${max}`} ${unit}`;
  if (typeof text !== "string") throw new TypeError(`${rule}, but is of type ${typeof text}.`);
  if (/\p{Surrogate}/u.test(text))
    throw new TypeError(`${field} has half of a character. To shorten it, slice [...text].`);
  const size = unit === "bytes" ? Buffer.byteLength(text) : [...text].length;
  if (size === 0 || size > max) throw new RangeError(`${rule}, but has ${size}.`);
}

export function checkWhole(field: string, value: number, min: number, max = Number.MAX_SAFE_INTEGER): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `${min} to ${max}`;
  const given = typeof value === "number" ? value : `of type ${typeof value}`;
  throw new RangeError(`${field} must be a whole number, ${range}, but is ${given}.`);
}

export function checkFilled(field: string, list: readonly unknown[]): void {
  if (!Array.isArray(list) || list.length === 0) throw new TypeError(`${field} must be a list of 1 item or more.`);
}

/** Returns the total. A single price may be negative, as a discount is. */
export function checkPrices(field: string, prices: readonly LabeledPrice[]): number {
  checkFilled(field, prices);
  for (const [index, price] of prices.entries()) {
    checkText(`${field}[${index}].label`, price?.label);
    if (Number.isSafeInteger(price.amount)) continue;
    throw new RangeError(
      `${field}[${index}].amount must be a whole number of the currency's smallest units (145 for $1.45), ` +
        `but is ${JSON.stringify(price.amount)}.`,
    );
  }
  return prices.reduce((total, { amount }) => total + amount, 0);
}
