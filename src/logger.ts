import { Logger as Tslog } from "tslog";
import type { Logger } from "./spec.js";

/** Readable at a terminal, and JSON lines anywhere else. It is built on first use, as most are never used. */
export function lazyLogger(): Logger {
  let log: Tslog<unknown> | undefined;
  const at = (level: keyof Logger) => (fields: object, message: string) => {
    log ??= new Tslog({
      name: "tg-ring",
      minLevel: "INFO",
      type: process.stdout.isTTY ? "pretty" : "json",
      stack: { capture: "off" },
    });
    log[level](fields, message);
  };
  return { debug() {}, info: at("info"), warn: at("warn"), error: at("error") };
}

export const messageOfError = (error: unknown): string => (error instanceof Error ? error.message : String(error));
