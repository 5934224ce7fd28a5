// Work that was given up on, as an operator sees and retries it.
import type { Op, Update } from "../api.js";
import type { Change, Parked } from "../storage/backend.js";
import { decodeBody, decodeCalls } from "./job-codec.js";

/** An update that kept crashing the process, or the calls of a response from the one that failed. */
export interface ParkedWork {
  id: number;
  kind: "update" | "calls";
  at: Date;
  reason: string;
  update: Update;
  ops: Op[];
}

export function describeParked({ id, kind, at, reason, body, calls }: Parked): ParkedWork {
  const { update } = decodeBody(body);
  return {
    id,
    kind: kind as ParkedWork["kind"],
    at: new Date(at),
    reason,
    update,
    ops: calls ? decodeCalls(calls) : [],
  };
}

export const retryChange = ({ id, lane, body, calls }: Parked): Change => ({
  unpark: id,
  add: [{ lane, body, calls }],
});
