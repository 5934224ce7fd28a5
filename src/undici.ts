import type * as Undici from "undici";
import { gaveUpEarly, proxyEnvironment, SLOW_HANDSHAKE } from "./client/connecting.js";
import { IDLE_MS, type Send, type Transport } from "./client/transport.js";
import { importPeer } from "./peer.js";

export type { Transport };

// biome-ignore lint/suspicious/noTsIgnore: there is an error only where the optional undici is missing
/** @ts-ignore This form of comment is kept in the shipped types, which then compile without undici too. */
type Dispatcher = import("undici").Dispatcher;

export interface UndiciOptions {
  /** Takes the place of the connection pool: a `ProxyAgent`, for example. */
  dispatcher?: Dispatcher;
}

/** A transport that needs less CPU a call than the default: `makeClient({ transport: undiciTransport() })`. */
export function undiciTransport({ dispatcher }: UndiciOptions = {}): Transport {
  return {
    async open(origin) {
      return sendWith(dispatcher ?? (await makePool(origin)), origin);
    },
  };
}

async function makePool(origin: string): Promise<Dispatcher> {
  // By its file, since Bun answers the bare name with a stand-in of its own that cannot dispatch.
  const { buildConnector, EnvHttpProxyAgent, Pool } = await importPeer("undici", () => import("undici/index.js"));
  // undici 8 would choose HTTP/2, on which one cut connection leaves every call in flight with an unknown fate.
  const quick = buildConnector({ allowH2: false });
  const slow = buildConnector({ allowH2: false, ...SLOW_HANDSHAKE });
  const connect: typeof quick = (target, done) =>
    quick(target, (...outcome) => (gaveUpEarly(outcome[0]) ? slow(target, done) : done(...outcome)));
  const options = { connect, allowH2: false, keepAliveTimeout: IDLE_MS, keepAliveMaxTimeout: IDLE_MS };
  const variables = proxyEnvironment();
  if (!variables) return new Pool(origin, options);
  const read = (name: string) => variables[name] || variables[name.toUpperCase()];
  const [httpProxy, httpsProxy, noProxy] = ["http_proxy", "https_proxy", "no_proxy"].map(read);
  return new EnvHttpProxyAgent({ ...options, httpProxy, httpsProxy, noProxy });
}

function sendWith(dispatcher: Dispatcher, origin: string): Send {
  return ({ method, path, headers, body }, listener) => {
    let controller: Undici.Dispatcher.DispatchController | undefined;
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
