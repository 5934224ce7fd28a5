import { chatKeyOf, isBasicGroup, movedKeyOf, sessionKeyOf } from "../src/engine/chats/lanes.js";
import { checkOptionNames } from "../src/options.js";
import { after, isThenable } from "../src/schema.js";
import type { Awaitable, BotRequest, Handler, Tx } from "../src/spec.js";
import { extendManifest } from "../src/transaction/manifest.js";
import { makeShape, type ShapeOptions } from "../src/transaction/shape.js";
import { checkTtl } from "../src/transaction/tx.js";
import { seal } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { fromInitial, takeEffect } from "./stateEffect.js";
import { type WithTx, withRun } from "./wrapTx.js";

export interface SessionOptions<Session> extends ShapeOptions {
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
  options?: SessionOptions<Session>,
): Handler<R> {
  checkOptionNames(
    options ?? {},
    ["initial", "key", "ttlMs", "migrate", "schema"],
    "session",
    "Sessions are kept in the server's storage.",
  );
  const { initial, key: ownerOf, ttlMs } = options ?? {};
  const first = seal(initial === undefined ? {} : initial, "session.initial");
  checkTtl(ttlMs);
  if (ownerOf !== undefined && typeof ownerOf !== "function") {
    throw new TypeError("session.key must be a function from a request to a string. Leave it out for one a chat.");
  }

  // Its `migrate` and `schema`.
  const shape = options && makeShape("session", first, options);

  function keyOf(request: BotRequest, read: Tx["read"]): Awaitable<string | undefined> {
    return after(ownerOf ? ownerOf(request) : chatKeyOf(request.update), (owner) => {
      if (owner === undefined || owner === null) return undefined;
      if (typeof owner === "object") {
        throw new TypeError("session.key returned an object. Have it return a string or a number.");
      }
      if (!isBasicGroup(Number(owner))) return sessionKeyOf(owner);
      // A group's last updates may be handled after it has become a supergroup.
      return read<number>(movedKeyOf(Number(owner))).then((movedTo) => sessionKeyOf(movedTo ?? owner));
    });
  }

  const app = withRun(async (request: R & WithTx, run) => {
    const { tx } = request;
    run.host.learn(manifest);
    const finding = keyOf(request, tx.read);
    const key = isThenable(finding) ? await finding : finding;
    if (key !== undefined && shape) run.transaction.useShape(key, shape);
    const stored = key === undefined ? undefined : await tx.read(key);

    const inner = () => handler(withKeys(request, { session: (stored === undefined ? first : stored) as Session }));
    // Runs the rest of the app, and turns the response's `setSession` into a write.
    return takeEffect(run, "setSession", inner, (change) => {
      if (key === undefined) {
        throw new Error("setSession has no session to write: this update has no chat, user or key. Use setStore here.");
      }
      run.transaction.write(key, fromInitial(change, first, "setSession"), { ttlMs }, "session");
    });
  });
  const manifest = extendManifest(handler, app, { session: { initial: first, shape, keyOf } });
  return app as Handler<R>;
}
