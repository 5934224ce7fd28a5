// What repeating a call would do. Judged by name, so that methods newer than the types are judged too.

/** "idempotent": nothing more happens. "duplicates": a second message, link or topic. "spends": it may cost money. */
export type Repetition = "idempotent" | "duplicates" | "spends";

const IDEMPOTENT =
  /^(get|set|edit|delete|remove|answer|(un)?(ban|pin|hide)|restrict|promote|approve|decline|close|reopen|leave|stop|revoke|read|verify|upload|logOut$|sendChatAction$|send\w*Draft$)/i;
// Each of these adds or removes one more photo.
const STACKS = /^(set|remove)\w*Photo$/i;
const CREATES = /^(send|forward|copy|create|export|post|repost|add|replace|save)/i;
const MONEY = /gift|premium|star(?!t)|refund|transfer|upgrade/i;

interface Telling {
  allow_paid_broadcast?: unknown;
  suggested_post_parameters?: { price?: unknown };
  message_id?: unknown;
}

export function repetitionOf({ op, request }: { op: string; request?: unknown }): Repetition {
  const { allow_paid_broadcast, suggested_post_parameters, message_id } = (request ?? {}) as Telling;
  if (allow_paid_broadcast || suggested_post_parameters?.price || op === "approveSuggestedPost") return "spends";
  // Without an id it unpins the latest, which is another message the second time.
  if (STACKS.test(op) || (op === "unpinChatMessage" && !message_id)) return "duplicates";
  if (IDEMPOTENT.test(op)) return "idempotent";
  // An unfamiliar verb is assumed to spend: a report costs less than paying twice.
  return CREATES.test(op) && !MONEY.test(op) ? "duplicates" : "spends";
}
