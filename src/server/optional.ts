import type { Op } from "../api.js";

/** Marks a courtesy call, such as tidying a keyboard away: its failure skips nothing and is not reported. */
export const optional = <Call extends Op>(call: Call): Call => ({ ...call, optional: true });
