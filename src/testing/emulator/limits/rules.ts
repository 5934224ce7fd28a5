// The words that limits are written in. A rule passes over a value that is absent, and throws for one that is wrong.
import { countBytes, countCharacters } from "../../../ops/check.js";
import { normalUrl } from "../../../ops/entities/url.js";
import { type Fields, isFields } from "../params.js";
import { badRequest } from "../refusal.js";

export interface Context {
  method: string;
  /** The object that the value is a field of. */
  siblings: Fields;
  unixTime: number;
  isTestEnvironment: boolean;
  /** Undefined for a call with no chat, or with one that does not exist. */
  chatType: string | undefined;
}

export type Rule = (value: unknown, path: string, context: Context) => void;

export const must =
  (what: string, holds: (value: unknown, context: Context) => boolean): Rule =>
  (value, path, context) => {
    if (!holds(value, context)) throw badRequest(`field "${path}" must be ${what}`);
  };

/** For a limit whose error is known in Telegram's own words. */
export const refusedAs =
  (description: string, rule: Rule): Rule =>
  (...args) => {
    try {
      rule(...args);
    } catch {
      throw badRequest(description);
    }
  };

export const all =
  (...rules: Rule[]): Rule =>
  (...args) => {
    for (const rule of rules) rule(...args);
  };

/** A value of the wrong type is left for the method to refuse, in Telegram's words. */
export const fields =
  (rules: Record<string, Rule>): Rule =>
  (object, path, context) => {
    if (!isFields(object)) return;
    for (const [name, rule] of Object.entries(rules)) {
      const value = object[name];
      if (value === undefined || value === null) continue;
      rule(value, path ? `${path}.${name}` : name, { ...context, siblings: object });
    }
  };

export const each =
  (rule: Rule): Rule =>
  (list, path, context) => {
    if (Array.isArray(list)) for (const [index, item] of list.entries()) rule(item, `${path}[${index}]`, context);
  };

/** Telegram reads an optional parameter that is 0 or empty as absent. */
export const optional =
  (rule: Rule): Rule =>
  (value, ...rest) => {
    if (value !== 0 && value !== "") rule(value, ...rest);
  };

export const isWithin = (value: number, min: number, max: number) => value >= min && value <= max;

/** As a photo or a map has to be. */
export const isInProportion = (width: number, height: number) =>
  width + height <= 10_000 && Math.max(width, height) <= 20 * Math.min(width, height);

export const between = (min: number, max: number) =>
  must(`from ${min} to ${max}`, (value) => isWithin(Number(value), min, max));

export const characters = (min: number, max: number) =>
  must(`${min} to ${max} characters long`, (value) => isWithin(countCharacters(String(value)), min, max));

export const bytes = (max: number) => must(`at most ${max} bytes long`, (value) => countBytes(String(value)) <= max);

export const items = (min: number, max: number) =>
  must(`a list of ${min} to ${max} items`, (value) => Array.isArray(value) && isWithin(value.length, min, max));

export const oneOf = (...choices: (string | number)[]) =>
  must(`one of ${choices.join(", ")}`, (value) => choices.map(String).includes(String(value)));

export const matching = (what: string, pattern: RegExp) => must(what, (value) => pattern.test(String(value)));

export const increasing = must(
  "in strictly increasing order",
  (list) => !Array.isArray(list) || list.every((item, index) => index === 0 || Number(item) > Number(list[index - 1])),
);

export const secondsAhead = (min: number, max: number) =>
  must(`${min} to ${max} seconds in the future`, (value, { unixTime }) => isWithin(Number(value) - unixTime, min, max));

/** The test environment takes plain HTTP too. */
export const https: Rule = (value, path, { isTestEnvironment }) => {
  if ((isTestEnvironment ? /^https?:/ : /^https:/).test(normalUrl(String(value)) ?? "")) return;
  throw badRequest(`URL '${value}' in field "${path}" is invalid: Only HTTPS links are allowed`);
};
