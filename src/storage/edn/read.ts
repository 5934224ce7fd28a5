import { readFileSync } from "node:fs";
import { type EDNVal, parseEDNString } from "edn-data";
import { convert } from "./convert.js";
import { scan } from "./scan.js";
import { decodeText, makeSource } from "./source.js";

/** The value in an EDN file. Throws, naming the file and the line, if it is empty, cut short or malformed. */
export function readEdn<T = unknown>(path: string | URL): T {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new Error(`Cannot read "${path}": ${(cause as Error).message}`, { cause });
  }
  return parseEdn(decodeText(bytes, `${path}`), `${path}`) as T;
}

/** `name` stands for the text in errors. */
export function parseEdn(text: string, name: string): unknown {
  return parseWithLosses(text, name).value;
}

/** `losses` lists what the text holds that `printEdn(value)` would not. */
export function parseWithLosses(text: string, name: string): { value: unknown; losses: string[] } {
  const source = makeSource(text, name);
  const { edn, offsets } = scan(source);
  const value = convert(parseEDNString(edn) as EDNVal, offsets, source);
  return { value, losses: source.losses() };
}
