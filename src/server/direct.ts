import { lazyLogger } from "../logger.js";
import type { Awaitable, BotRequest } from "../spec.js";
import { memoryBackend } from "../storage/memory/index.js";
import { makeState } from "../storage/state.js";
import { makeWriter } from "../storage/writer.js";
import { carryOut } from "./carry-out.js";
import type { Host } from "./runtime.js";
import { transact, unwatched } from "./transact.js";
import { makeTurns } from "./turn.js";

export const NO_CLIENT = "An app takes a request, `{ update, client }`, but `client` is missing. Pass makeClient().";

/** The last response to each update whose calls were sent here, so that an app around it does not send them again. */
export const sentDirectly = new WeakMap<object, { response: unknown }>();

/** The memory of an app that is simply called, with no server. */
export function makeDirectHost(): Host {
  const backend = memoryBackend();
  const logger = lazyLogger();
  const writer = makeWriter(backend, {
    now: () => Date.now(),
    capacity: () => ({ lanes: 0, urgent: 0 }),
    defer: (flush) => void Promise.resolve().then(flush),
    attempt: (step) => step(),
    onSynced() {},
  });
  return { state: makeState(backend, writer), turns: makeTurns(backend, logger), logger, now: () => Date.now() };
}

/** Handles one request, commits, and sends its calls. The first failure skips the rest and is thrown. */
export async function callDirectly<T>(
  host: Host,
  request: BotRequest,
  handler: (request: BotRequest) => Awaitable<T>,
): Promise<T> {
  if (!request?.update) throw new TypeError("An app takes a request, `{ update, client }`, but `update` is missing.");
  const { response, calls } = await transact(host, request, handler, unwatched(request.signal));
  if (calls.length > 0) {
    if (!request.client) throw new TypeError(NO_CLIENT);
    sentDirectly.set(request.update, { response });
  }
  for (const call of calls) {
    await carryOut(request.client, call, { signal: request.signal }).catch((error) => {
      if (!call.optional) throw error;
    });
  }
  return response;
}
