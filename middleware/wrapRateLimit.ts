import type { Update } from "../src/api.js";
import { incomingMessage } from "../src/ops/inspect.js";
import { checkOptionNames } from "../src/option-names.js";
import { makeRecent } from "../src/router/predicates/recent.js";
import type { AppRequest, BotRequest, Handler } from "../src/spec.js";
import { checkFunction, checkPositive } from "./checkArgument.js";
import { type WithTx, wrapTx } from "./wrapTx.js";

export interface RateLimitOptions {
  /** Messages and button presses that one user may send in any `windowMs`. By default 5. */
  limit?: number;
  /** By default 5 seconds. */
  windowMs?: number;
  /** Answers the first update that is dropped, and then at most one in each `windowMs`. By default none is answered. */
  onLimit?: Handler<AppRequest>;
}

/** `id` is the same for every part of an album, and for an update that runs again. */
interface Act {
  id: string;
  at: number;
}

interface History {
  admitted: Act[];
  warned?: Act;
}

const MAX_USERS = 100_000;

/** Nothing for what must never be dropped: payments, membership changes, events and the like. */
function actorOf({ callback_query: press, ...update }: Update): { sender: number; id: string } | undefined {
  if (press) return { sender: press.from.id, id: press.id };
  const message = incomingMessage(update);
  if (!message?.from || message.successful_payment || message.refunded_payment) return undefined;
  if (message.migrate_to_chat_id || message.migrate_from_chat_id || message.is_automatic_forward) return undefined;
  const album = message.edit_date ? undefined : message.media_group_id;
  return { sender: (message.sender_chat ?? message.from).id, id: album ?? `${update.update_id}:${message.message_id}` };
}

/** Drops a user's messages and presses beyond `limit` in any `windowMs`. The counts are in this process's memory. */
export function wrapRateLimit<R extends BotRequest>(
  handler: Handler<R & WithTx>,
  options: RateLimitOptions = {},
): Handler<R> {
  checkOptionNames(options, ["limit", "windowMs", "onLimit"], "wrapRateLimit");
  const { limit = 5, windowMs = 5000, onLimit = () => {} } = options;
  checkPositive(limit, "The limit of wrapRateLimit");
  checkPositive(windowMs, "The windowMs of wrapRateLimit");
  checkFunction(onLimit, "[wrapRateLimit, { onLimit: (request) => response }]");
  const histories = makeRecent<History>(windowMs, MAX_USERS);

  function judge(key: string, act: Act): "admit" | "warn" | "drop" {
    const isRecent = ({ at }: Act) => act.at - at < windowMs;
    const history = histories.get(key, act.at) ?? { admitted: [] };
    histories.set(key, history, act.at);
    history.admitted = history.admitted.filter(isRecent);
    if (history.admitted.some(({ id }) => id === act.id)) return "admit";
    if (history.admitted.length < limit) {
      history.admitted.push(act);
      return "admit";
    }
    if (history.warned && isRecent(history.warned)) return "drop";
    history.warned = act;
    return "warn";
  }

  return wrapTx<R>((request: R & WithTx & Partial<AppRequest>) => {
    // A backlog arrives all at once, however slowly it was written.
    const actor = request.queued ? undefined : actorOf(request.update);
    if (!actor) return handler(request);
    const verdict = judge(`${request.me?.id}:${actor.sender}`, { id: actor.id, at: request.tx.now });
    if (verdict === "admit") return handler(request);
    return verdict === "warn" ? (onLimit(request as AppRequest) as never) : undefined;
  });
}
