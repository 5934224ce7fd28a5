import http from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { urlToHttpOptions } from "node:url";
import type { Request } from "got";
import { gaveUpEarly, proxyEnvironment, SLOW_HANDSHAKE } from "./connecting.js";
import { type HttpListener, type HttpRequest, IDLE_MS, type Transport } from "./transport.js";

export type Agents = http.Agent | { http?: http.Agent; https?: http.Agent };

/** Bun's earlier node:http may send a request again when a kept connection is cut, so there none is kept. */
const KEEPS_CONNECTIONS = !/^1\.[0-3]\./.test(process.versions.bun ?? "");

export function gotTransport(given: Agents = {}): Transport {
  return {
    async open(origin) {
      // Loaded here, so that a bot on undici does not pay for it.
      const { default: got, Options } = await import("got");
      const { protocol, hostname, port } = urlToHttpOptions(new URL(origin));
      const secure = protocol === "https:";
      const agent = chooseAgent(given, secure);
      // Merging and checking options is much of got's cost, so it is done once, and each call tells only Node the rest.
      const defaults = new Options(origin, {
        isStream: true,
        method: "POST",
        retry: { limit: 0, methods: [], statusCodes: [], errorCodes: [] },
        followRedirect: false,
        decompress: false,
        throwHttpErrors: false,
        request: (_url, native) => (secure ? https : http).request(native as http.RequestOptions),
      });
      const stream = got as unknown as (url: undefined, options: object | undefined, defaults: object) => Request;

      function start({ method, path, headers, body }: HttpRequest, listener: HttpListener, slow: boolean): Request {
        const native = { agent, protocol, hostname, port, method, path, headers };
        if (slow) Object.assign(native, SLOW_HANDSHAKE);
        if (!KEEPS_CONNECTIONS) native.headers = { ...headers, connection: "close" };
        const isUpload = typeof body === "object";
        const request = stream(undefined, isUpload ? { body } : undefined, defaults);
        // got's own would list thirty options that are unset, and their garbage adds half to the cost of a call.
        Object.assign(request.options, { createNativeRequestOptions: () => native });
        if (!isUpload) request.on("request", (sent: http.ClientRequest) => sent.end(body));
        return report(request, listener);
      }

      return (wanted, listener) => {
        // A stream cannot be read twice, so an upload allows for a slow handshake from the start.
        const isUpload = typeof wanted.body === "object";
        let request = start(wanted, listener, isUpload).on("error", (error) => {
          if (isUpload || !gaveUpEarly(error)) listener.onError(error);
          else request = start(wanted, listener, true).on("error", listener.onError);
        });
        return { abort: () => request.destroy(), pause: () => request.pause(), resume: () => request.resume() };
      };
    },
  };
}

function chooseAgent(given: Agents, secure: boolean): http.Agent {
  if ("destroy" in given || "addRequest" in given) return given as http.Agent;
  const { Agent } = secure ? https : http;
  const options = { keepAlive: true, timeout: IDLE_MS, maxFreeSockets: 1024, proxyEnv: proxyEnvironment() };
  return given[secure ? "https" : "http"] ?? new Agent(options);
}

/** Tells the listener of everything but an error. */
function report(request: Request, listener: HttpListener): Request {
  let leadsNowhere = false;
  request.on("request", (sent: http.ClientRequest) =>
    sent.on("socket", (socket: Socket & { secureConnecting?: boolean }) => {
      // In a proxy's tunnel, a socket is connected before its TLS handshake has begun.
      const isOpening = !sent.reusedSocket && (socket.connecting || socket.secureConnecting);
      if (isOpening) socket.once("encrypted" in socket ? "secureConnect" : "connect", listener.onSend);
      else if (socket.writable) listener.onSend();
      // A kept connection that the server has closed, or what a proxy agent plays back its proxy's refusal on.
      else leadsNowhere = true;
      // Deno silently sends a request again, even an aborted one, if it is cut on a socket that is so marked.
      sent.reusedSocket = false;
    }),
  );
  request.on("response", ({ statusCode, headers }) => {
    if (leadsNowhere && statusCode >= 500) listener.onError(new Error(`the proxy refused with ${statusCode}`));
    else listener.onStatus(statusCode, headers["retry-after"]);
  });
  return request.on("data", listener.onData).on("end", listener.onEnd);
}
