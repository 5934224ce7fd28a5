import { badRequest } from "./refusal.js";

/** A file that came in a multipart request. */
export interface Uploaded {
  filename: string;
  bytes: Uint8Array;
}

export type Fields = Record<string, unknown>;

export const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const clamp = (value: number, min: number, max: number) => Math.min(max, Math.max(min, value));

/** Drops undefined fields, as JSON would, so that tests compare what a bot would receive. */
export const compact = <T extends object>(fields: T): T =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A call's parameters, read as Telegram reads them: whatever the encoding, each one is a string. */
export class Params {
  /** A method sets this to add a `description` to its success. */
  description?: string;
  /** The call came by the path of Telegram's test environment, where some limits are looser. */
  isTestEnvironment = false;

  constructor(
    readonly values: ReadonlyMap<string, unknown>,
    readonly files: ReadonlyMap<string, Uploaded> = new Map(),
  ) {}

  /** The empty string stands for an absent parameter. */
  string(name: string): string {
    const value = this.values.get(name);
    return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
  }

  optional(name: string): string | undefined {
    return this.string(name) || undefined;
  }

  required(name: string): string {
    if (!this.string(name)) throw badRequest(`parameter "${name}" is required`);
    return this.string(name);
  }

  integer(name: string, fallback = 0): number {
    return this.string(name) ? Number.parseInt(this.string(name), 10) || 0 : fallback;
  }

  boolean(name: string): boolean {
    return /^(true|yes|1)$/i.test(this.string(name).trim());
  }

  /** `what` is Telegram's name for the object in its error. */
  json(name: string, what = name): unknown {
    if (!this.string(name)) return undefined;
    const value = parseJson(this.string(name));
    if (value === undefined) throw badRequest(`can't parse ${what} JSON object`);
    return value;
  }

  list(name: string, what = name): unknown[] {
    const value = this.json(name, what) ?? [];
    if (!Array.isArray(value)) throw badRequest(`expected an Array of ${what}`);
    return value;
  }
}

interface FieldTypes {
  String: string;
  Number: number;
  Boolean: boolean;
  Array: unknown[];
  Object: Fields;
}

const hasType: Record<keyof FieldTypes, (value: unknown) => boolean> = {
  String: (value) => typeof value === "string" || typeof value === "number",
  Number: (value) => typeof value === "number" || (typeof value === "string" && /^-?\d+$/.test(value)),
  Boolean: (value) => typeof value === "boolean",
  Array: Array.isArray,
  Object: isFields,
};

/** Reads a nested object. Unlike top-level parameters its fields are type-checked, and null fails. */
export function nested(value: unknown, what: string) {
  const fail = (reason: string) => badRequest(`can't parse ${what}: ${reason}`);
  if (!isFields(value)) throw fail("Object expected");
  const optional = <T extends keyof FieldTypes>(name: string, type: T): FieldTypes[T] | undefined => {
    const field = value[name];
    if (field === undefined) return undefined;
    if (!hasType[type](field)) throw fail(`Field "${name}" must be of type ${type}`);
    return (type === "String" ? String(field) : type === "Number" ? Number(field) : field) as FieldTypes[T];
  };
  const required = <T extends keyof FieldTypes>(name: string, type: T): FieldTypes[T] => {
    const field = optional(name, type);
    if (field === undefined) throw fail(`Can't find field "${name}"`);
    return field;
  };
  return { fields: value, optional, required, fail };
}

export type Nested = ReturnType<typeof nested>;

/** A nested object, such as an album's item, read by the same code as a whole call. */
export function asParams({ fields, optional }: Nested, files?: Params["files"]): Params {
  for (const name of ["caption", "message_text", "parse_mode"]) optional(name, "String");
  return new Params(new Map(Object.entries(fields)), files);
}
