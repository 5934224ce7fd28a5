// State values as JSON. This is a stored format: what it has written, it must always read.
// What JSON lacks becomes { "$": [type, content] }, and so does an object that has a "$" key of its own.
import { createHash } from "node:crypto";
import { sealStored, setOwn } from "./values.js";

const tag = (type: string, content: unknown) => ({ $: [type, content] });

type Convert = (item: unknown) => unknown;
type Copy = <T extends object>(source: object, target: T) => T;

/**
 * Converts a tree from the top down, without recursion, since a stored one may be deeper than the call stack allows.
 * `convertOne` gets `copy`, which returns the empty collection that it is given, and fills it later.
 */
function convertTree(root: unknown, convertOne: (item: unknown, copy: Copy) => unknown): unknown {
  const pending: object[] = [];
  const copy: Copy = (source, target) => {
    pending.push(source, target);
    return target;
  };
  const convert: Convert = (item) => convertOne(item, copy);
  const result = convert(root);
  for (let target = pending.pop(); target; target = pending.pop()) fill(target, pending.pop() as object, convert);
  return result;
}

function fill(target: object, source: object, convert: Convert): void {
  if (Array.isArray(target)) for (const item of source as unknown[]) target.push(convert(item));
  else if (target instanceof Set) for (const item of source as unknown[]) target.add(convert(item));
  else if (target instanceof Map) {
    for (const [key, item] of source as unknown[][]) target.set(convert(key), convert(item));
  } else {
    const [from, to] = [source as Record<string, unknown>, target as Record<string, unknown>];
    for (const key of Object.keys(from)) setOwn(to, key, convert(from[key]));
  }
}

function oneToJson(value: unknown, copy: Copy): unknown {
  if (typeof value === "bigint") return tag("bigint", `${value}`);
  if (Object.is(value, -0)) return tag("number", "-0");
  if (typeof value === "number" && !Number.isFinite(value)) return tag("number", `${value}`);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return copy(value, []);
  if (value instanceof Date) return tag("date", value.getTime());
  if (value instanceof Set) return tag("set", copy(value, []));
  if (value instanceof Map) return tag("map", copy(value, []));
  return Object.hasOwn(value, "$") ? tag("object", copy(value, {})) : copy(value, {});
}

function oneFromJson(json: unknown, copy: Copy): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return copy(json, []);
  if (!Object.hasOwn(json, "$")) return copy(json, {});
  const [type, content] = (json as { $: [string, unknown] }).$;
  switch (type) {
    case "bigint":
      return BigInt(content as string);
    case "number":
      return Number(content);
    case "date":
      return new Date(content as number);
    case "set":
      return copy(content as object, new Set());
    case "map":
      return copy(content as object, new Map());
    case "object":
      return copy(content as object, {});
    default:
      throw new Error(`A stored value has the unknown type "${type}". Upgrade tg-ring to the version that wrote it.`);
  }
}

/** Takes a sealed value. */
export const toJson = (value: unknown): unknown => convertTree(value, oneToJson);

export const fromJson = (json: unknown): unknown => convertTree(json, oneFromJson);

const SMALL = 2_000;
const sizes = new WeakMap<object, number>();

function measured(value: unknown, text: string): string {
  if (text.length > SMALL && typeof value === "object") sizes.set(value as object, text.length);
  return text;
}

/** About how long a value's text is, if it is long and has passed through here. Caches are bounded by it. */
export const sizeOfValue = (value: unknown): number =>
  typeof value === "string" ? value.length : (sizes.get(value as object) ?? 0);

export function encodeValue(sealedValue: unknown): string {
  return measured(sealedValue, JSON.stringify(toJson(sealedValue)));
}

export function decodeValue(text: string): unknown {
  const json = JSON.parse(text);
  const value = sealStored(text.includes('"$"') ? fromJson(json) : json, "A stored value");
  measured(value, text);
  return value;
}

export const toBase64 = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString("base64");

export const fromBase64 = (text: string): Uint8Array => Buffer.from(text, "base64");

export const digestOf = (content: string | Uint8Array): string =>
  createHash("sha256").update(content).digest("base64url");
