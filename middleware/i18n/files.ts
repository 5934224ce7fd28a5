import { readFileSync } from "node:fs";
import { readEdn } from "../../src/core.js";

export function readTextsFile(path: string): unknown {
  if (/\.edn$/i.test(path)) return readEdn(path);
  if (!/\.json$/i.test(path)) throw new TypeError(`Cannot read texts from "${path}": name an .edn or a .json file.`);
  let text = "";
  try {
    const bytes = readFileSync(path);
    const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return JSON.parse(text);
  } catch (cause) {
    const { message, code } = cause as NodeJS.ErrnoException;
    const remedy = code === "ERR_ENCODING_INVALID_ENCODED_DATA" ? ". Save it as UTF-8." : "";
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position ? `, line ${text.slice(0, Number(position)).split("\n").length}` : "";
    throw new Error(`Cannot read "${path}" as JSON in UTF-8${line}: ${message}${remedy}`, { cause });
  }
}
