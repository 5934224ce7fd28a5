import { callDirectly, makeDirectHost } from "../src/engine/direct.js";
import type { Awaitable, BotRequest, Handler, Tx } from "../src/spec.js";
import { keepManifest } from "../src/transaction/manifest.js";
import { type Host, type Run, runOf, savepoint } from "../src/transaction/run.js";
import { explainFrozen } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";

export interface WithTx {
  tx: Tx;
  signal: AbortSignal;
}

/** `wrapTx` for the parts of the default stack, which also need what lies behind `request.runtime`. */
export function withRun<R extends BotRequest, T>(
  handler: (request: R & WithTx, run: Run) => Awaitable<T>,
): (request: R) => Promise<T> {
  let ownHost: Host | undefined;

  async function inTransaction(request: R & Partial<WithTx>): Promise<T> {
    const run = request && runOf(request);
    if (!run) {
      ownHost ??= makeDirectHost();
      return callDirectly(ownHost, request, (opened) => inTransaction(opened as R));
    }
    const { tx } = run.transaction;
    const undo = savepoint(run);
    try {
      return await handler((request.tx === tx ? request : withKeys(request, { tx })) as R & WithTx, run);
    } catch (error) {
      undo();
      explainFrozen(error);
      throw error;
    }
  }
  return inTransaction;
}

/**
 * Adds `tx`, opening the transaction if nothing outside has. If the handler throws, its effects are undone,
 * even when an outer middleware catches the error.
 */
export function wrapTx<R extends BotRequest>(handler: Handler<R & WithTx>): Handler<R> {
  return keepManifest(
    handler,
    withRun((request: R & WithTx) => handler(request)),
  );
}
