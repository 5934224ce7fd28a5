import { inspect } from "node:util";
import { OWN_FOLDERS } from "./load/files.js";

/** What the page asked for cannot be done. The message is for the person at the page. */
export class Refused extends Error {}

const isForeignFrame = (line: string) =>
  /^\s+at /.test(line) &&
  (!/:\d+:\d+/.test(line) || ["node:", "node_modules", ...OWN_FOLDERS].some((part) => line.includes(part)));

/** An error with its causes, and only those lines of its stack that are in the bot's own files. */
export function explain(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return typeof error === "string" ? error : inspect(error);
  const { stack = "", message, cause } = error;
  const own = (stack.includes(message) ? stack : `${message}\n${stack}`)
    .split("\n")
    .filter((line) => !isForeignFrame(line))
    .join("\n")
    .replace(/^Error: |\?play=\d+(&copy=\d+)?|file:\/\//g, "")
    .replaceAll(`${process.cwd()}/`, "");
  return cause === undefined || depth > 3 ? own : `${own}\nCaused by: ${explain(cause, depth + 1)}`;
}
