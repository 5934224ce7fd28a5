import type { Op } from "../api.js";

/** Marks a courtesy call, such as an automatic answer: its failure skips nothing and is not reported. */
export function optional(op: Op): Op {
  return Object.assign({ optional: true }, op);
}

export const isOptional = (op: Op): boolean => "optional" in op && op.optional === true;
