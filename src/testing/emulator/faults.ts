import { STATUS_CODES } from "node:http";
import { checkOptionNames } from "../../options.js";
import { Refusal, tooManyRequests } from "./refusal.js";

/** Something that goes wrong on purpose. Give `status`, `drop` or `delay`; a delay can go with either. */
export interface Fault {
  /** The method that it hits, or "file" for downloads. Default: every request, getUpdates included. */
  method?: string;
  /** Narrows it to some calls, such as those to one chat. */
  when?: (params: Record<string, unknown>) => boolean;
  /** How many calls it hits. Default: all, until it is lifted. */
  times?: number;
  /** Answers with this status and does not carry out the call. 502 and 504 are HTML pages, as a proxy's are. */
  status?: number;
  /** Replaces the usual description of `status`, and makes the answer JSON. */
  description?: string;
  /** The seconds that a 429 asks for. Default 1. Implies `status: 429`. */
  retryAfter?: number;
  /** Milliseconds to hold the call before anything else. `Infinity` holds it until the fault is lifted. */
  delay?: number;
  /** Closes the connection with no answer, before or after the call is carried out. */
  drop?: "before" | "after";
}

export interface ActiveFault extends Fault {
  lifted: AbortSignal;
}

const KEYS = ["method", "when", "times", "status", "description", "retryAfter", "delay", "drop"];

export function createFaults() {
  const remaining = new Map<ActiveFault, number>();
  return {
    add(fault: Fault): () => void {
      checkOptionNames(fault, KEYS, "A fault");
      if (![undefined, "before", "after"].includes(fault.drop)) {
        throw new TypeError('drop must be "before" or "after" the call is carried out.');
      }
      if ([fault.status, fault.retryAfter, fault.delay, fault.drop].every((effect) => effect === undefined)) {
        throw new Error('This fault does nothing. Give it `status: 429`, `delay: 100` or `drop: "before"`.');
      }
      const lift = new AbortController();
      const active = { ...fault, lifted: lift.signal };
      remaining.set(active, fault.times ?? Infinity);
      return () => {
        remaining.delete(active);
        lift.abort();
      };
    },

    /** Uses up one turn of the oldest fault that applies. */
    take(method: string, params: Record<string, unknown>): ActiveFault | undefined {
      for (const [fault, times] of remaining) {
        if (times <= 0) remaining.delete(fault);
        else if ((fault.method ?? method).toLowerCase() === method.toLowerCase() && (fault.when?.(params) ?? true)) {
          remaining.set(fault, times - 1);
          return fault;
        }
      }
      return undefined;
    },
  };
}

export type Faults = ReturnType<typeof createFaults>;

export function refusalOf({ retryAfter, status = retryAfter === undefined ? undefined : 429, description }: Fault) {
  if (status === undefined) return undefined;
  const usual =
    status === 429 ? tooManyRequests(retryAfter ?? 1) : new Refusal(status, STATUS_CODES[status] ?? "Error");
  return new Refusal(status, description ?? usual.message, usual.parameters);
}
