// State values as JSON. This is a stored format: what it has written, it must always read.
// What JSON lacks becomes { "$": [type, content] }, and so does an object that has a "$" key of its own.
import { seal, setOwn } from "./values.js";

const tag = (type: string, content: unknown) => ({ $: [type, content] });

function mapValues(object: object, change: (value: unknown) => unknown): Record<string, unknown> {
  const result = {};
  for (const [key, value] of Object.entries(object)) setOwn(result, key, change(value));
  return result;
}

/** Takes a sealed value. */
export function toJson(value: unknown): unknown {
  if (typeof value === "bigint") return tag("bigint", `${value}`);
  if (Object.is(value, -0)) return tag("number", "-0");
  if (typeof value === "number" && !Number.isFinite(value)) return tag("number", `${value}`);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(toJson);
  if (value instanceof Date) return tag("date", value.getTime());
  if (value instanceof Set) return tag("set", Array.from(value, toJson));
  if (value instanceof Map) return tag("map", Array.from(value, toJson));
  const object = mapValues(value, toJson);
  return Object.hasOwn(value, "$") ? tag("object", object) : object;
}

export function fromJson(json: unknown): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(fromJson);
  if (!Object.hasOwn(json, "$")) return mapValues(json, fromJson);
  const [type, content] = (json as { $: [string, unknown] }).$;
  switch (type) {
    case "bigint":
      return BigInt(content as string);
    case "number":
      return Number(content);
    case "date":
      return new Date(content as number);
    case "set":
      return new Set(fromJson(content) as unknown[]);
    case "map":
      return new Map(fromJson(content) as [unknown, unknown][]);
    case "object":
      return mapValues(content as object, fromJson);
    default:
      throw new Error(`A stored value has the unknown type "${type}". Upgrade tg-ring to the version that wrote it.`);
  }
}

export function encodeValue(sealedValue: unknown): string {
  return JSON.stringify(toJson(sealedValue));
}

export function decodeValue(text: string): unknown {
  const json = JSON.parse(text);
  return seal(text.includes('"$"') ? fromJson(json) : json, "A stored value");
}
