import { Upload } from "../upload.js";

export interface Encoded {
  json: string;
  /** By the name of their multipart part. `json` refers to each as "attach://<name>". */
  files: [string, Upload][];
  /** Whether it has a `file:` URI, which a local server reads from its own disk. */
  namesFile: boolean;
}

const MAX_DEPTH = 200;
const TEXT_FIELD = /^(text|message_text|caption|question|explanation)$/;

/** Writes a request as JSON without null and undefined, which Telegram would refuse or send as the word "null". */
export function encodeRequest(op: string, request: unknown): Encoded {
  const files: Encoded["files"] = [];
  const path: (string | number)[] = [];
  let namesFile = false;

  function refuse(problem: string): never {
    throw new Error(`Cannot send ${op}: ${["request", ...path.slice(0, 8)].join(".")} ${problem}.`);
  }

  function encode(value: unknown): string {
    switch (typeof value) {
      case "string":
        if (value.startsWith("file:/") && !TEXT_FIELD.test(`${path.at(-1)}`)) namesFile = true;
        return JSON.stringify(value);
      case "number":
        return Number.isFinite(value) ? `${value}` : refuse(`is ${value}. Give a finite number`);
      case "boolean":
      case "bigint":
        return `${value}`;
      case "object":
        return value === null ? "null" : encodeObject(value);
      default:
        return refuse(`is a ${typeof value}, which JSON cannot hold`);
    }
  }

  function encodeObject(value: object): string {
    if (path.length > MAX_DEPTH) refuse(`contains itself, or is over ${MAX_DEPTH} levels deep`);
    if (Array.isArray(value)) return `[${members(value, value.keys())}]`;
    if (value instanceof Upload) {
      // Telegram looks for setWebhook's certificate only in a part of that name.
      const part = path.length === 1 ? `${path[0]}` : `tg-file-${files.length}`;
      files.push([part, value]);
      return JSON.stringify(`attach://${part}`);
    }
    if (TEXT_FIELD.test(`${path.at(-1)}`) && "entities" in value) {
      refuse("is a fmt value, which Telegram would show as JSON. Use a builder, or give its text and entities apart");
    }
    if (value.constructor !== Object) {
      if (value instanceof Date) refuse("is a Date. Telegram takes Unix time, in seconds");
      if (isFileContent(value)) refuse("is the content of a file. Wrap it in upload()");
      if ("toJSON" in value && typeof value.toJSON === "function") return encode(value.toJSON());
      if (Symbol.iterator in value || value instanceof Promise) {
        refuse(`is a ${value.constructor.name}, which JSON cannot hold`);
      }
    }
    return `{${members(value, Object.keys(value))}}`;
  }

  function members(container: object, keys: Iterable<string | number>): string {
    let text = "";
    for (const key of keys) {
      const member = (container as Record<string, unknown>)[key];
      if (member === undefined || member === null) continue;
      if (text !== "") text += ",";
      if (typeof key === "string") text += `${JSON.stringify(key)}:`;
      path.push(key);
      text += encode(member);
      path.pop();
    }
    return text;
  }

  const parameters = request ?? {};
  if (typeof parameters !== "object" || Array.isArray(parameters)) refuse("must be an object of parameters");
  return { json: encode(parameters), files, namesFile };
}

function isFileContent(value: object): boolean {
  return (
    ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob || Symbol.asyncIterator in value
  );
}
