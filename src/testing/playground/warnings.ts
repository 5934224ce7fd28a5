// What the server logs as a warning or an error, kept for the page and printed in the terminal.
import { randomUUID } from "node:crypto";
import type { Logger } from "../../spec.js";
import { show } from "./traces.js";

const KEPT = 20;

export interface Warning {
  id: string;
  message: string;
  /** The fields and the time of its last occurrence. */
  fields?: string;
  at: number;
  count: number;
}

export function makeWarnings(changed: () => void) {
  const warnings: Warning[] = [];

  function warn(given: object, message: string): void {
    console.warn(message);
    const last = { fields: Object.keys(given).length > 0 ? show(given) : undefined, at: Date.now() };
    const known = warnings.find((warning) => warning.message === message);
    if (known) Object.assign(known, last, { count: known.count + 1 });
    else if (warnings.push({ id: randomUUID(), message, ...last, count: 1 }) > KEPT) warnings.shift();
    changed();
  }

  const logger: Logger = { debug() {}, info() {}, warn, error: warn };
  return { logger, warnings };
}
