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

/** A logger that fails, as on a full disk, must not take the bot with it. */
export function safeLogger(logger: Logger): Logger {
  const at = (level: keyof Logger) => (fields: object, message: string) => {
    try {
      const written = logger[level](fields, message);
      if (written instanceof Promise) written.catch(() => {});
    } catch {
      // There is nowhere left to say so.
    }
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

const REMIND_AFTER_MS = 600_000;
const MOST_WARNINGS = 1_000;

const warnings = new WeakMap<Logger, Map<string, { count: number; shown: number; at: number }>>();

/** For a warning that could come with every update. Repeats are counted, and shown every ten minutes at most. */
export function warnOnce(logger: Logger, fields: object, message: string): void {
  const given = warnings.get(logger) ?? new Map();
  const warning = given.get(message) ?? { count: 0, shown: 0, at: -Infinity };
  warnings.set(logger, given.size < MOST_WARNINGS ? given.set(message, warning) : new Map());
  warning.count++;
  if (performance.now() - warning.at < REMIND_AFTER_MS) return;
  Object.assign(warning, { shown: warning.count, at: performance.now() });
  logger.warn({ ...fields, count: warning.count }, message);
}

/** Logs how often each warning has come in all, if it has since it was last shown. */
export function logWarningCounts(logger: Logger): void {
  for (const [warning, { count, shown }] of warnings.get(logger) ?? []) {
    if (count > shown) logger.info({ warning, count }, `A warning came ${count} times in all.`);
  }
  warnings.delete(logger);
}

export function messageOfError(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return "An error that cannot be shown as text.";
  }
}
