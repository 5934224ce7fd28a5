import type { Dispatcher } from "undici";
import { IDLE_MS, type Send, type Transport } from "./client/transport.js";
import { importPeer } from "./peer.js";

export interface UndiciOptions {
  /** Takes the place of the connection pool: a `ProxyAgent`, for example. */
  dispatcher?: Dispatcher;
}

/** A transport that needs less CPU a call than the default: `makeClient({ transport: undiciTransport() })`. */
export function undiciTransport({ dispatcher }: UndiciOptions = {}): Transport {
  return {
    async open(origin) {
      if (dispatcher) return sendWith(dispatcher, origin);
      const { Pool } = await importPeer("undici", () => import("undici"));
      return sendWith(new Pool(origin, { keepAliveTimeout: IDLE_MS, keepAliveMaxTimeout: IDLE_MS }), origin);
    },
  };
}

function sendWith(dispatcher: Dispatcher, origin: string): Send {
  return ({ method, path, headers, body }, listener) => {
    let controller: Dispatcher.DispatchController | undefined;
    let aborted = false;
    let bytesLeft = Number.NaN;
    // undici gives a way to abort only once it has connected.
    const abort = () => {
      aborted = true;
      controller?.abort(new Error("aborted"));
    };
    dispatcher.dispatch(
      { origin, method, path, headers, body, headersTimeout: 0, bodyTimeout: 0 },
      {
        onRequestStart(started) {
          controller = started;
          if (aborted) abort();
          else listener.onSend();
        },
        onResponseStart(_, status, received) {
          bytesLeft = Number(received["content-length"]);
          if (status >= 200) listener.onStatus(status, received["retry-after"]?.toString());
        },
        onResponseData(_, chunk) {
          bytesLeft -= chunk.length;
          listener.onData(chunk);
        },
        onResponseEnd: () => listener.onEnd(),
        onResponseError: (_, error) => listener.onError(error),
      },
    );
    // Paused on its last byte, undici would take the server's later hang-up for a cut answer.
    const pause = () => {
      if (bytesLeft !== 0) controller?.pause();
    };
    return { abort, pause, resume: () => controller?.resume() };
  };
}
