import { Logger as Tslog } from "tslog";
import type { Logger } from "./spec.js";

function makeTslog(): Tslog<unknown> {
  const isTerminal = process.stdout.isTTY;
  const type = isTerminal ? "pretty" : "hidden";
  const log = new Tslog({ name: "tg-ring", minLevel: "INFO", type, stack: { capture: "off" } });
  if (isTerminal) return log;
  // `_logMeta` repeats the level and the time, and would be half of each line. tslog has no setting to leave it out.
  log.attachTransport({
    format: "json",
    write(_, line) {
      const { _logMeta, ...fields } = JSON.parse(line);
      console.log(JSON.stringify(fields));
    },
  });
  return log;
}

/** Readable at a terminal, and JSON lines anywhere else. It is built on first use, as most are never used. */
export function lazyLogger(): Logger {
  let log: Tslog<unknown> | undefined;
  const at = (level: keyof Logger) => (fields: object, message: string) => {
    log ??= makeTslog();
    log[level](fields, message);
  };
  return { debug() {}, info: at("info"), warn: at("warn"), error: at("error") };
}

export const messageOfError = (error: unknown): string => (error instanceof Error ? error.message : String(error));

const REMIND_AFTER_MS = 10 * 60_000;
const MAX_REMEMBERED = 1000;
const warnings = new WeakMap<Logger, Map<string, { count: number; loggedAt: number }>>();

/** For a warning that each update could repeat. It is logged once, and again with its `count` if it lasts ten minutes. */
export function warnOnce(logger: Logger, fields: object, message: string): void {
  const given = warnings.get(logger) ?? new Map();
  warnings.set(logger, given);
  // Messages can hold names from outside, so there may be no end of them.
  if (given.size >= MAX_REMEMBERED && !given.has(message)) given.clear();
  const warning = given.get(message) ?? { count: 0, loggedAt: -Infinity };
  given.set(message, warning);
  warning.count++;
  if (Date.now() - warning.loggedAt < REMIND_AFTER_MS) return;
  warning.loggedAt = Date.now();
  logger.warn({ ...fields, count: warning.count }, message);
}
