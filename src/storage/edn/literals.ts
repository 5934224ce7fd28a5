// Checks one literal, and spells it in a way that edn-data reads correctly.
import { excerpt, type Source } from "./source.js";

/** edn-data takes quadratic time over a single name. */
export const MAX_NAME_LENGTH = 10_000;

const INTEGER = /^([-+]?(?:0|[1-9]\d*))(N?)$/;
const DECIMAL = /^([-+]?(?:0|[1-9]\d*)(?:\.\d*)?)([eE][-+]?\d+)?(M?)$/;
const KEYWORD = /^:(?!:)[^\p{Cc}“”@^`~]+(?<!:)$/u;
const SYMBOL = /^(?![:#']|\.\d)[\p{L}\p{M}\p{N}.*+!_?$%&=<>:#'/|-]+(?<!:)$/u;
/** A slash stands alone, or once between a prefix and a name that begins as a symbol does. */
const SLASHES = /^(?:\/|:?[^/]*|:?[^/:][^/]*\/(?![-+.]?\d|[:#'])[^/]+)$/;
/** How other languages start a comment, alone or touching a literal. The words after it would be read as data. */
const FOREIGN_COMMENT = /^(?:[-+]?\d[\d.]*|(?:true|false|nil)(?=#))?(--|<!--|(?<!\d)%+$|\/[/*]|#+$)/;
const UUID = /^"[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"$/i;
const INSTANT = /^"(\d{4}|[-+]\d{6})(-\d\d)?(-\d\d)?(?:T(\d\d)(:\d\d)?(:\d\d)?(?:\.(\d+))?)?(Z|[-+]\d\d:\d\d)?"$/;

const SYMBOLIC_NUMBERS = new Map([
  ["##NaN", Number.NaN],
  ["##Inf", Number.POSITIVE_INFINITY],
  ["##-Inf", Number.NEGATIVE_INFINITY],
]);

const NAMED_CHARACTERS = new Map(
  Object.entries({ newline: "\n", return: "\r", space: " ", tab: "\t", backspace: "\b", formfeed: "\f" }),
);

/** A number, character, keyword, symbol, boolean or nil. */
export function checkAtom(token: string, at: number, source: Source): string {
  if (token[0] === "\\") return checkCharacter(token, at, source);
  refuseComment(token, at, source);
  if (/^[-+]?\d/.test(token)) return checkNumber(token, at, source);
  if (SYMBOLIC_NUMBERS.has(token)) return `#double "${SYMBOLIC_NUMBERS.get(token)}"`;
  if (token.length > MAX_NAME_LENGTH || !(KEYWORD.test(token) || SYMBOL.test(token))) {
    source.fail(at, `${excerpt(token)} is not a value. Write text in straight double quotes, and a key as :name`);
  }
  if (SLASHES.test(token)) return token;
  return source.fail(at, `${excerpt(token)} has a misplaced slash. Write :prefix/name, or text in double quotes`);
}

export function refuseComment(token: string, at: number, source: Source): void {
  const opener = FOREIGN_COMMENT.exec(token)?.[1];
  if (opener) source.fail(at, `${excerpt(opener)} does not start a comment in EDN. Start a comment with ;`);
}

function checkNumber(token: string, at: number, source: Source): string {
  const [, digits, big] = INTEGER.exec(token) ?? [];
  if (digits !== undefined) {
    if (!big && Number.isSafeInteger(Number(digits))) return `${Number(digits)}`;
    return `#${big ? "bigint" : "long"} "${digits}"`;
  }
  const [, mantissa, exponent = "", exact] = DECIMAL.exec(token) ?? [];
  if (mantissa === undefined) {
    const problem = /^[-+]?\d+\/\d+$/.test(token) ? "is a ratio, which JavaScript lacks" : "is not a plain number";
    return source.fail(at, `${excerpt(token)} ${problem}. Write it like 7 or 0.5, or as text in double quotes`);
  }
  const number = Number(mantissa + exponent);
  if (!Number.isFinite(number) || (exact && significand(mantissa) !== significand(number.toExponential()))) {
    source.fail(at, `${excerpt(token)} does not fit a JavaScript number. Round it, or write it in double quotes`);
  }
  if (exact) source.lose(at, "an exact decimal");
  else if (Number.isSafeInteger(number) && !Object.is(number, -0)) source.lose(at, "a whole floating-point number");
  return `#double "${mantissa}${exponent}"`;
}

function significand(number: string): string {
  return /[1-9](\d*[1-9])?/.exec(number.replace(/\.|e.*/g, ""))?.[0] ?? "0";
}

function checkCharacter(token: string, at: number, source: Source): string {
  if (/^\\u[\da-fA-F]{4}$/.test(token)) return token;
  const character = token.length === 2 ? token[1] : NAMED_CHARACTERS.get(token.slice(1));
  if (!character) return source.fail(at, `${excerpt(token)} is not a character. Write text in double quotes`);
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function checkUuid(quoted: string, at: number, source: Source): string {
  return UUID.test(quoted) ? `#uuid ${quoted}` : source.fail(at, `${excerpt(quoted)} is not a UUID`);
}

/** Fills in what a timestamp leaves out. With no zone it is UTC, where JavaScript would take local time. */
export function checkInstant(quoted: string, at: number, source: Source): string {
  const [, year, month = "-01", day = "-01", hour = "00", minute = ":00", second = ":00", fraction = "", zone = "Z"] =
    INSTANT.exec(quoted) ?? [];
  const clock = `${year}${month}${day}T${hour}${minute}${second}.${fraction.padEnd(3, "0").slice(0, 3)}`;
  // The round trip catches 30 February, which Date would move to March.
  if (new Date(`${clock}Z`).toJSON() !== `${clock}Z` || Number.isNaN(Date.parse(clock + zone))) {
    source.fail(at, `${excerpt(quoted)} is not a date. Write it like "2030-01-31T09:00:00Z"`);
  }
  if (/[1-9]/.test(fraction.slice(3))) source.lose(at, "a time finer than a millisecond");
  return `#inst "${clock}${zone}"`;
}
