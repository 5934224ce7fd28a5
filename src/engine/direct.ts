// An app that is simply called, with no server: the same transaction and calls, on memory of its own.
import { lazyLogger } from "../logger.js";
import type { Awaitable, BotRequest } from "../spec.js";
import { memoryBackend } from "../storage/memory/index.js";
import { makeWriter } from "../storage/writer.js";
import type { Host } from "../transaction/run.js";
import { makeState } from "../transaction/state.js";
import { transact, unsupervised } from "../transaction/transact.js";
import { makeTurns } from "../transaction/turn.js";
import { sendCall, sendInOrder } from "./calls.js";

export const NO_CLIENT = "An app takes a request, `{ update, client }`, but `client` is missing. Pass makeClient().";

/** For each update, the last response whose calls were sent here. */
const delivered = new WeakMap<object, { response: unknown }>();

/**
 * A handler that calls another app with a bare `{ update, client }` has that app send its own calls. Returning that
 * response would send them again. Call this before the handler, and what it returns on the handler's response.
 */
export function guardAgainstResend({ update }: BotRequest): (response: unknown) => void {
  const before = delivered.get(update);
  return (response) => {
    const last = delivered.get(update);
    if (last === before || last?.response !== response) return;
    throw new Error(
      "A handler returned the response of an app that it called with no runtime, and that has carried it out. " +
        "Pass the whole request, as in app(request) or app({ ...request, update }).",
    );
  };
}

export function makeDirectHost(): Host {
  const backend = memoryBackend();
  const logger = lazyLogger();
  const writer = makeWriter(backend, {
    now: () => Date.now(),
    capacity: () => ({ lanes: 0, urgent: 0 }),
    defer: (flush) => void Promise.resolve().then(flush),
    retry: (step) => step(),
    onSynced() {},
  });
  const state = makeState(backend, writer, logger);
  return { state, learn: state.learn, turns: makeTurns(backend, logger), logger, now: () => Date.now() };
}

/** Handles one request, commits, and sends its calls. The first failure skips the rest and is thrown. */
export async function callDirectly<T>(
  host: Host,
  request: BotRequest,
  handler: (request: BotRequest) => Awaitable<T>,
): Promise<T> {
  if (!request?.update) throw new TypeError("An app takes a request, `{ update, client }`, but `update` is missing.");
  const { client, signal } = request;
  const { response, run } = await transact(host, request, handler, unsupervised(signal));
  if (run.calls.length === 0) return response;
  if (!client) throw new TypeError(NO_CLIENT);
  delivered.set(request.update, { response });
  const committedAt = performance.now();
  await sendInOrder(
    run.calls,
    0,
    (call) => sendCall(client, call, { signal }, Math.floor(performance.now() - committedAt)),
    async ({ sent, failed }) => (failed && "error" in sent ? Promise.reject(sent.error) : true),
  );
  return response;
}
