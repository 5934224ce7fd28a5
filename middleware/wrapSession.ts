import { chatKeyOf, isBasicGroup, movedKeyOf, sessionKeyOf } from "../src/engine/chats/lanes.js";
import { checkOptionNames } from "../src/options.js";
import type { Awaitable, BotRequest, Handler } from "../src/spec.js";
import { keepManifest } from "../src/transaction/manifest.js";
import { checkTtl } from "../src/transaction/tx.js";
import { seal } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { fromInitial, takeEffect } from "./stateEffect.js";
import { type WithTx, withRun } from "./wrapTx.js";

export interface SessionOptions<Session> {
  /** A session until something is written to it. By default `{}`. */
  initial?: Session;
  /** Whose session a request gets; by default its chat's. Nothing means that it has none to write. */
  key?: (request: BotRequest) => Awaitable<string | number | undefined>;
  /** A session goes back to `initial` this long after its last write. */
  ttlMs?: number;
}

/** Adds `session`, one read-only value for each chat, and carries out `setSession`. */
export function wrapSession<R extends BotRequest, Session = Record<string, unknown>>(
  handler: Handler<R & WithTx & { session: Session }>,
  options: SessionOptions<Session> = {},
): Handler<R> {
  checkOptionNames(options, ["initial", "key", "ttlMs"], "session", "Sessions are kept in the server's storage.");
  const { initial, key: keyOf, ttlMs } = options;
  const first = seal(initial === undefined ? {} : initial, "session.initial");
  checkTtl(ttlMs);
  if (keyOf !== undefined && typeof keyOf !== "function") {
    throw new TypeError("session.key must be a function from a request to a string. Leave it out for one a chat.");
  }

  const app = withRun(async (request: R & WithTx, run) => {
    const { tx, update } = request;
    let owner = keyOf ? await keyOf(request) : chatKeyOf(update);
    if (typeof owner === "object" && owner !== null) {
      throw new TypeError("session.key returned an object. Have it return a string or a number.");
    }
    // A group's last updates may be handled after it has become a supergroup.
    if (isBasicGroup(Number(owner))) owner = (await tx.read<number>(movedKeyOf(Number(owner)))) ?? owner;
    const key = owner === undefined || owner === null ? undefined : sessionKeyOf(owner);
    const stored = key === undefined ? undefined : await tx.read(key);

    const inner = () => handler(withKeys(request, { session: (stored === undefined ? first : stored) as Session }));
    return takeEffect(run, "setSession", inner, (change) => {
      if (key === undefined) {
        throw new Error("setSession has no session to write: this update has no chat, user or key. Use setStore here.");
      }
      run.transaction.write(key, fromInitial(change, first, "setSession"), { ttlMs }, "session");
    });
  });
  return keepManifest(handler, app as Handler<R>);
}
