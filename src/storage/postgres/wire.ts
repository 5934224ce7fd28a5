// Between the server's objects and what the SQL routines take and give. The escaping is a stored format.

import { decodeValue, encodeValue } from "../../codec.js";
import { messageOfError } from "../../logger.js";
import {
  type Change,
  DamagedError,
  type Entry,
  type Job,
  keysDropped,
  type Parked,
  type TimerChange,
} from "../backend.js";
import { blockOf, emptyBlock } from "../seen.js";

/** The most that a jsonb value holds. */
const MOST_BYTES = 2 ** 28 - 1;
const MOST_ROWS = 2_000_000;
const [MORE, LAST] = ["+", "."];
const IDS_IN_BLOCK = emptyBlock().length * 8;
const FREE_TEXT = new Set(["body", "calls", "reason"]);
const ESCAPE = "\u0001";
const UNSTORABLE = new RegExp(`[\0${ESCAPE}\\p{Surrogate}]`, "gu");
const ESCAPED = new RegExp(`${ESCAPE}([0-9a-f]{4})`, "g");

/** PostgreSQL's text holds neither NUL nor half a surrogate pair, and a batch that it refused would never pass. */
const escapeText = (text: string) =>
  text.replace(UNSTORABLE, (unit) => ESCAPE + unit.charCodeAt(0).toString(16).padStart(4, "0"));

const unescapeText = (text: string): string =>
  text.replace(ESCAPED, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

export const toWire = (data: object): string =>
  JSON.stringify(data, (key, value) => (FREE_TEXT.has(key) && typeof value === "string" ? escapeText(value) : value));

/** A notification holds 8,000 bytes, so a notice goes in pieces. The first character of each says if more follow. */
function toPieces(notice: string): string[] {
  const pieces = escapeText(notice).match(/.{1,1900}/gsu) ?? [""];
  return pieces.map((piece, index) => (index < pieces.length - 1 ? MORE : LAST) + piece);
}

/** PostgreSQL delivers a transaction's notifications together and in order. */
export function makeNoticeReader(onNotice: (notice: string) => void): (piece: string) => void {
  const pieces: string[] = [];
  return (piece) => {
    pieces.push(piece.slice(1));
    if (!piece.startsWith(MORE)) onNotice(unescapeText(pieces.splice(0).join("")));
  };
}

/** Each replacement of a key in one transaction has to pass the rows left by those before, so only the last is sent. */
function withoutOverridden(timers: TimerChange[]): TimerChange[] {
  const overridden = new Set<string>();
  const kept = timers.toReversed().filter((timer) => {
    if ("moveTo" in timer) overridden.clear();
    const [key] = keysDropped([timer], timer.lane);
    if (key === undefined) return true;
    const slot = `${timer.lane}\0${key}`;
    return !overridden.has(slot) && overridden.add(slot);
  });
  return kept.reverse();
}

function bytesIn(data: unknown): number {
  // Counting would first copy a string that was made by joining others.
  if (typeof data === "string") return data.length > MOST_BYTES ? data.length : Buffer.byteLength(data);
  if (typeof data !== "object" || data === null) return 0;
  return Object.values(data).reduce((sum: number, part) => sum + bytesIn(part), 0);
}

export const TOO_LARGE_REMEDY =
  "Spread the work over several responses, keep keys short, and send a large file with upload({ path }).";

function refuseOver(most: number, size: number, unit: string): void {
  if (size <= most) return;
  const [given, limit] = [size, most].map((number) => number.toLocaleString("en"));
  throw new RangeError(`PostgreSQL stores at most ${limit} ${unit} at once, and this is ${given}. ${TOO_LARGE_REMEDY}`);
}

const unlessEmpty = <T>(list?: T[]) => (list?.length ? list : undefined);

/** Throws a RangeError for a change that could never be stored. */
export function encodeChange({ seen, absorb, writes = [], timers = [], cancel, add = [], notice, ...rest }: Change) {
  refuseOver(MOST_ROWS, writes.length + timers.length + add.length, "keys, timers and jobs");
  const change = {
    ...rest,
    seen: seen === undefined ? undefined : { block: blockOf(seen), bit: seen - blockOf(seen) * IDS_IN_BLOCK },
    absorb: unlessEmpty(absorb),
    writes: unlessEmpty(writes)?.map(({ key, expect, entry }) => ({
      key,
      expect,
      ...(entry && { ...entry, value: encodeValue(entry.value) }),
    })),
    timers: unlessEmpty(timers) && withoutOverridden(timers),
    cancel: unlessEmpty(cancel),
    add: unlessEmpty(add),
    notice: notice === undefined ? undefined : toPieces(notice),
  };
  refuseOver(MOST_BYTES, bytesIn(change), "bytes");
  return toWire(change);
}

/** A job or parked work, from its row. */
export function decodeWork<Work extends Job | Parked>(row: object): Work {
  const fields = Object.entries(row).filter(([, value]) => value !== null);
  return Object.fromEntries(
    fields.map(([key, value]) => [key, FREE_TEXT.has(key) ? unescapeText(value) : value]),
  ) as Work;
}

export interface EntryRow {
  key: string;
  value: string;
  version: number;
  expires_at: number | null;
  /** Absent in version 1 of the schema, which `tg-ring export` reads as it is. */
  steps?: number | null;
}

export function decodeEntry({ key, value, version, expires_at, steps }: EntryRow): Entry {
  try {
    const expiry = expires_at !== null && { expiresAt: expires_at };
    return { value: decodeValue(value), version, ...expiry, ...(typeof steps === "number" && { steps }) };
  } catch (cause) {
    throw new DamagedError(
      `The value stored under the key ${JSON.stringify(key)} cannot be read: ${messageOfError(cause)}. ` +
        "Repair or delete its row in the table tg_ring.state.",
      { cause },
    );
  }
}
