import { lazyLogger, messageOfError, safeLogger } from "../src/logger.js";
import { chatOf, kindOf, textOf, userOf } from "../src/ops/inspect.js";
import type { BotRequest, BotResponse, Handler, Logger } from "../src/spec.js";
import { keepManifest } from "../src/transaction/manifest.js";
import { runOf } from "../src/transaction/run.js";

export interface LogOptions {
  /** By default, the server's. */
  logger?: Logger;
  /** Also logs what users wrote, which is private, and so is left out by default. */
  text?: boolean;
}

/** Logs one line for each update: who sent it, its route, the calls that answer it, and how long it took. */
export function wrapLog<R extends BotRequest>(handler: Handler<R>, options: LogOptions = {}): Handler<R> {
  const [own, fallback] = [options.logger && safeLogger(options.logger), lazyLogger()];

  return keepManifest(handler, async (request: R) => {
    const { update } = request;
    const run = runOf(request);
    const logger = own ?? run?.host.logger ?? fallback;
    const started = performance.now();
    const fields = (outcome: object) =>
      Object.fromEntries(
        Object.entries({
          update_id: update.update_id,
          kind: kindOf(update),
          event: update.event?.name,
          chat_id: chatOf(update)?.id,
          user_id: userOf(update)?.id,
          route: run?.matched.at(-1)?.label,
          text: options.text ? textOf(update) : undefined,
          ms: Math.round(performance.now() - started),
          ...outcome,
        }).filter(([, value]) => value !== undefined),
      );
    try {
      const response = await handler(request);
      const { op, ops } = (response ?? {}) as BotResponse;
      const names = [op, ...(Array.isArray(ops) ? ops.map((call) => call?.op) : [])].filter(Boolean);
      logger.info(fields({ ops: names }), "handled");
      return response;
    } catch (error) {
      logger.error(fields({ error: messageOfError(error) }), "failed");
      throw error;
    }
  });
}
