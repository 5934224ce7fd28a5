import { readFileSync } from "node:fs";
import { type EDNVal, parseEDNString } from "edn-data";
import { sealStored } from "../../values.js";
import { convert } from "./convert.js";
import { scan } from "./scan.js";
import { decodeText, makeSource, type Source } from "./source.js";

const stepsOfRead = new WeakMap<object, number | undefined>();

/** The count of `migrate` steps that a file's notes give, if they give one. */
export function stepsIn(notes: string[]): number | undefined {
  const note = notes.findLast((each) => each.startsWith("steps "));
  return note === undefined ? undefined : Number.parseInt(note.slice("steps ".length), 10);
}

/** The same for a value that `readEdn` returned, so that it keeps its count when it is made a store's `initial`. */
export const stepsOf = (value: unknown): number | undefined => stepsOfRead.get(value as object);

/** The value in an EDN file. Throws, naming the file and the line, if it is empty, cut short or malformed. */
export function readEdn<T = unknown>(path: string | URL): T {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new Error(`Cannot read "${path}": ${(cause as Error).message}`, { cause });
  }
  const source = makeSource(decodeText(bytes, `${path}`), `${path}`);
  const value = parse(source);
  if (Object(value) === value) stepsOfRead.set(value as object, stepsIn(source.notes));
  return value as T;
}

/** `name` stands for the text in errors. */
export function parseEdn(text: string, name: string): unknown {
  return parse(makeSource(text, name));
}

/** `value` is sealed. `losses` lists what the text holds that `printEdn(value)` would not. tg-ring's own comments are added to `notes`. */
export function parseWithLosses(
  text: string,
  name: string,
  notes: string[] = [],
): { value: unknown; losses: string[] } {
  const source = makeSource(text, name, notes);
  return { value: sealStored(parse(source), name), losses: source.losses() };
}

function parse(source: Source): unknown {
  const { edn, offsets } = scan(source);
  return convert(parseEDNString(edn) as EDNVal, offsets, source);
}
