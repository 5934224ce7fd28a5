import {
  type AppRequest,
  type BotRequest,
  type Handler,
  keepManifest,
  messageOf,
  type Update,
  wrapTx,
} from "../../src/core.js";
import { checkOptionNames, checkPositive } from "./check.js";

export interface RateLimitOptions {
  /** Messages and button presses that one user may send in any `windowMs`. By default 5. */
  limit?: number;
  /** By default 5 seconds. */
  windowMs?: number;
  /** Answers the first update that is dropped, and then at most one in each `windowMs`. By default none is answered. */
  onLimit?: Handler<AppRequest>;
}

/** A message or a press. The parts of an album share an `id`, and so count once, as does an update that runs again. */
interface Act {
  id: string;
  at: number;
}

interface History {
  admitted: Act[];
  warned?: Act;
}

const MAX_USERS = 100_000;

/** Whose limit the update counts against. Payments, membership changes and events count against none. */
function actorOf({ callback_query: press, ...update }: Update): { sender: number; id: string } | undefined {
  if (press) return { sender: press.from.id, id: press.id };
  const message = messageOf(update);
  if (!message?.from || message.successful_payment || message.refunded_payment) return undefined;
  if (message.migrate_to_chat_id || message.migrate_from_chat_id || message.is_automatic_forward) return undefined;
  const album = message.edit_date ? undefined : message.media_group_id;
  return { sender: (message.sender_chat ?? message.from).id, id: album ?? `${update.update_id}:${message.message_id}` };
}

/** Drops a user's messages and presses beyond `limit` in any `windowMs`. The counts are in this process's memory. */
export function wrapRateLimit<R extends BotRequest>(
  handler: Handler<R & Pick<AppRequest, "tx" | "signal">>,
  options: RateLimitOptions = {},
): Handler<R> {
  checkOptionNames(options, ["limit", "windowMs", "onLimit"], "wrapRateLimit");
  const { limit = 5, windowMs = 5000, onLimit = () => {} } = options;
  checkPositive(limit, "The limit of wrapRateLimit");
  checkPositive(windowMs, "The windowMs of wrapRateLimit");
  if (typeof onLimit !== "function") {
    throw new TypeError(
      `Expected a function but got ${typeof onLimit}. Write [wrapRateLimit, { onLimit: (request) => response }].`,
    );
  }
  // When `current` is full, it replaces `previous`. So the users who have been quiet longest are forgotten.
  let current = new Map<string, History>();
  let previous = current;

  function judge(key: string, act: Act): "admit" | "warn" | "drop" {
    const isRecent = ({ at }: Act) => Math.abs(act.at - at) < windowMs;
    const history = current.get(key) ?? previous.get(key) ?? { admitted: [] };
    if (current.size >= MAX_USERS / 2) [previous, current] = [current, new Map()];
    current.set(key, history);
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

  const wrapped: Handler<R> = wrapTx<R>((request: R & Pick<AppRequest, "tx" | "signal"> & Partial<AppRequest>) => {
    // What was sent while the bot was down arrives in a burst, which is not the sender's doing.
    const actor = request.queued ? undefined : actorOf(request.update);
    if (!actor) return handler(request);
    const verdict = judge(`${request.me?.id}:${actor.sender}`, {
      id: actor.id,
      // Counted as it came, since updates that waited behind a slow one are handled in a burst.
      at: request.receivedAt ?? request.tx.now,
    });
    if (verdict === "admit") return handler(request);
    return verdict === "warn" ? (onLimit(request as AppRequest) as never) : undefined;
  });
  return keepManifest(handler, wrapped);
}
