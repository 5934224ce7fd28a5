// A job's body and calls as text. These are stored formats: what they have written, they must always read.
import type { Op, Outcome, Update } from "../api.js";
import { fromBase64, fromJson, toBase64, toJson } from "../codec.js";
import { Upload } from "../upload.js";
import { seal } from "../values.js";

export interface Body {
  update: Update;
  queued?: boolean;
}

export const encodeUpdate = (body: Body): string => JSON.stringify(body);

/** Takes a sealed update. Only events go through the value codec, so nothing from the network is ever revived. */
export const encodeEvent = (update: Update): string => JSON.stringify({ event: toJson(update) });

export function decodeBody(text: string): Body {
  const body = JSON.parse(text);
  return body.event ? { update: fromJson(body.event) as Update } : body;
}

type StoredUpload = { name: string; path?: string; url?: string; base64?: string };

function storeUpload({ source, name }: Upload): StoredUpload {
  if ("open" in source) return { name };
  if (!("data" in source)) return { name, ...source };
  return {
    name,
    base64: toBase64(source.data),
  };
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
    outcome?.data === undefined ? outcome : { name: outcome.name, data: change(outcome.data, `${name}.data`) };
  return { ...call, onResult: map(call.onResult, "onResult"), onFailure: map(call.onFailure, "onFailure") };
}

/** An upload's place in a request is held by a random id, which no user's text or JSON can imitate. */
export function encodeCalls(calls: readonly Op[]): string {
  const uploads: Record<string, StoredUpload> = {};
  function setAside(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    if (typeof value === "bigint") return `${value}`;
    if (!(original instanceof Upload)) return value;
    const id = crypto.randomUUID();
    uploads[id] = storeUpload(original);
    return id;
  }
  const stored = calls.map((call) => mapOutcomes(call, (data, name) => toJson(seal(data, name))));
  const text = JSON.stringify(stored, setAside);
  return `{"calls":${text},"uploads":${JSON.stringify(uploads)}}`;
}

export function decodeCalls(text: string): Op[] {
  const { calls, uploads } = JSON.parse(text) as { calls: Op[]; uploads: Record<string, StoredUpload> };
  const restore = (_key: string, value: unknown) =>
    typeof value === "string" && Object.hasOwn(uploads, value) ? restoreUpload(uploads[value] as StoredUpload) : value;
  return (JSON.parse(JSON.stringify(calls), restore) as Op[]).map((call) => mapOutcomes(call, fromJson));
}
