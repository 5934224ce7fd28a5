// A job's body and calls as text. These are stored formats: what they have written, they must always read.

import type { Op, Outcome, Update } from "../api.js";
import { decodeValue, encodeValue, fromBase64, fromJson, toBase64, toJson } from "../codec.js";
import type { NewJob } from "../storage/backend.js";
import { Upload } from "../upload.js";
import { seal } from "../values.js";

/** `from` is when the timer was set, from which its periods are counted. */
export type Repeat = { everyMs: number; from: number } | { cron: string; timeZone: string };

export interface Body {
  update: Update;
  queued?: boolean;
  /** Of the timer that it was. */
  repeat?: Repeat;
  /** In failed work, the other parts of its album. */
  rest?: Update[];
}

export const encodeUpdate = (body: Body): string => JSON.stringify(body);

/** Takes a sealed update. Only events go through the value codec, so nothing from the network is ever revived. */
export const encodeEvent = (update: Update, repeat?: Repeat): string =>
  JSON.stringify({ event: toJson(update), repeat });

export function decodeBody(text: string): Body {
  const body = JSON.parse(text);
  return body.event ? { update: fromJson(body.event) as Update, repeat: body.repeat } : body;
}

/** For a look at another job, whose damage is not the onlooker's trouble. */
export function updateIn(body: string): Update {
  try {
    return decodeBody(body).update ?? { update_id: 0 };
  } catch {
    return { update_id: 0 };
  }
}

/** What a commit leaves on its job to be done. */
export interface Outbox {
  calls: Op[];
  /** When it was committed, if a call has `withinMs`. */
  at?: number;
  /** Added when the calls are over. */
  tasks?: NewJob[];
  /** The updates of its album. */
  updateIds?: number[];
  /** The first call may have been sent by a process that died. */
  fateUnknown?: true;
}

/** What a task keeps from one claim to the next. */
export interface TaskProgress {
  saved?: unknown;
  /** Why its latest attempt failed. */
  error?: string;
  /** How it ends, once its clean-up has run; and how often that has begun. */
  ending?: object;
  cleanUps?: number;
}

export const encodeProgress = (progress: TaskProgress): string => encodeValue(progress);

export const decodeProgress = (text: string | undefined): TaskProgress =>
  text ? (decodeValue(text) as TaskProgress) : {};

// In base64 this is as much as one JavaScript string can hold.
const MOST_UPLOAD_BYTES = 402_000_000;

type StoredUpload = { name: string; path?: string; url?: string; base64?: string };

/** A `StoredUpload` as JSON. Base64 needs no escapes, and to stringify a large file would block for seconds. */
function storeUpload({ source, name }: Upload): string {
  if ("data" in source) return `{"name":${JSON.stringify(name)},"base64":"${toBase64(source.data)}"}`;
  return JSON.stringify("open" in source ? { name } : { name, ...source });
}

function restoreUpload({ name, path, url, base64 }: StoredUpload): Upload {
  if (path !== undefined) return new Upload({ path }, name);
  if (url !== undefined) return new Upload({ url }, name);
  if (base64 !== undefined) return new Upload({ data: fromBase64(base64) }, name);
  const open = () => {
    throw new Error(`The upload "${name}" was a stream, which cannot outlive its process. Upload a path or bytes.`);
  };
  return new Upload({ open }, name);
}

function mapOutcomes(call: Op, change: (data: unknown, name: string) => unknown): Op {
  if (!call.onResult && !call.onFailure) return call;
  const map = (outcome: Outcome | undefined, name: string) =>
    outcome?.data === undefined ? outcome : { ...outcome, data: change(outcome.data, `${name}.data`) };
  return { ...call, onResult: map(call.onResult, "onResult"), onFailure: map(call.onFailure, "onFailure") };
}

/** An upload's place in a request is held by a random id, which no user's text or JSON can imitate. */
export function encodeOutbox({ calls, ...rest }: Outbox): string {
  let bytes = 0;
  let uploads = "";
  function setAside(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    if (typeof value === "bigint") return `${value}`;
    if (!(original instanceof Upload)) return value;
    bytes += "data" in original.source ? original.source.data.length : 0;
    if (bytes > MOST_UPLOAD_BYTES) {
      throw new RangeError(
        `A response can hold ${MOST_UPLOAD_BYTES} bytes of uploads, and this one has more. Use upload({ path }).`,
      );
    }
    const id = crypto.randomUUID();
    uploads += `${uploads && ","}"${id}":${storeUpload(original)}`;
    return id;
  }
  const stored = calls.map((call) => mapOutcomes(call, (data, name) => toJson(seal(data, name))));
  const text = JSON.stringify(stored, holds(stored, isNoJson) ? setAside : undefined);
  return `{"calls":${text},${JSON.stringify({ ...rest, uploads: {} }).slice(1, -2)}${uploads}}}`;
}

export const encodeCalls = (calls: Op[]): string => encodeOutbox({ calls });

/** A value that is nested deeper than any call is taken to hold anything, which leaves a circular one to JSON to refuse. */
function holds(value: unknown, isWanted: (part: unknown) => boolean, depth = 0): boolean {
  if (isWanted(value) || depth > 50) return true;
  if (typeof value !== "object" || value === null || value instanceof Upload) return false;
  for (const key in value) if (holds(Reflect.get(value, key), isWanted, depth + 1)) return true;
  return false;
}

// A replacer makes JSON.stringify several times slower, so it is used only for these.
const isNoJson = (part: unknown) => typeof part === "bigint" || part instanceof Upload || ArrayBuffer.isView(part);

/** A stream is not stored, so calls that upload one can only be sent from memory. */
export const holdsStream = (calls: Op[]): boolean =>
  holds(calls, (part) => part instanceof Upload && "open" in part.source);

export function decodeOutbox(text: string): Outbox {
  const { calls, uploads, ...rest } = JSON.parse(text) as Outbox & { uploads: Record<string, StoredUpload> };
  const restore = (_key: string, value: unknown) =>
    typeof value === "string" && Object.hasOwn(uploads, value) ? restoreUpload(uploads[value] as StoredUpload) : value;
  const restored = JSON.parse(JSON.stringify(calls), restore) as Op[];
  return { ...rest, calls: restored.map((call) => mapOutcomes(call, fromJson)) };
}
