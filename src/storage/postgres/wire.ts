// Between the server's objects and what the SQL routines take and give. The escaping is a stored format.

import { decodeValue, encodeValue } from "../../codec.js";
import type { Change, Entry, Job, Parked } from "../backend.js";
import { blockOf, emptyBlock } from "../seen.js";

const IDS_IN_BLOCK = emptyBlock().length * 8;
const FREE_TEXT = new Set(["body", "calls", "reason", "tell"]);
const ESCAPE = "\u0001";
const UNSTORABLE = new RegExp(`[\0${ESCAPE}\\p{Surrogate}]`, "gu");
const ESCAPED = new RegExp(`${ESCAPE}([0-9a-f]{4})`, "g");

/** PostgreSQL's text holds neither NUL nor half a surrogate pair, and a batch that it refused would never pass. */
const escapeText = (text: string) =>
  text.replace(UNSTORABLE, (unit) => ESCAPE + unit.charCodeAt(0).toString(16).padStart(4, "0"));

export const unescapeText = (text: string): string =>
  text.replace(ESCAPED, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

export const toWire = (data: object): string =>
  JSON.stringify(data, (key, value) => (FREE_TEXT.has(key) && typeof value === "string" ? escapeText(value) : value));

export function encodeChange({ seen, writes, job, notice, ...rest }: Change): string {
  return toWire({
    ...rest,
    tell: notice,
    job: job && "set" in job ? { ...job, set: { ...job.set, risked: job.set.inFlight } } : job,
    seen: seen === undefined ? undefined : { block: blockOf(seen), bit: seen - blockOf(seen) * IDS_IN_BLOCK },
    writes: writes?.map(({ key, expect, entry }) => ({
      key,
      expect,
      ...(entry && { ...entry, value: encodeValue(entry.value) }),
    })),
  });
}

/** A job or parked work, from its row. */
export function decodeWork<Work extends Job | Parked>(row: object): Work {
  const fields = Object.entries(row).filter(([, value]) => value !== null);
  return Object.fromEntries(
    fields.map(([key, value]) => [
      key === "risked" ? "inFlight" : key,
      FREE_TEXT.has(key) ? unescapeText(value) : value,
    ]),
  ) as Work;
}

export interface EntryRow {
  key: string;
  value: string;
  version: number;
  expires_at: number | null;
}

export function decodeEntry({ value, version, expires_at }: EntryRow): Entry {
  return { value: decodeValue(value), version, ...(expires_at !== null && { expiresAt: expires_at }) };
}
