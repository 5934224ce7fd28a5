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
      });

      function start({ method, path, headers, body }: HttpRequest, listener: HttpListener, slow: boolean): Request {
        const native = { agent, protocol, hostname, port, method, path, headers, ...(slow && SLOW_HANDSHAKE) };
        if (!KEEPS_CONNECTIONS) native.headers = { ...headers, connection: "close" };
        const isUpload = typeof body === "object";
        const request = got(undefined, (isUpload ? { body } : undefined) as undefined, defaults) as unknown as Request;
        request.options.request = () => (secure ? https : http).request(native);
        let isStandIn = false;
        request.on("request", (sent: http.ClientRequest) => {
          sent.on("socket", (socket) => {
            const isKept = sent.reusedSocket;
            // Deno silently sends a request again, even an aborted one, if it was cut on a socket that is so marked.
            sent.reusedSocket = false;
            isStandIn = !sent.destroyed && !socket.connecting && !socket.writable;
            if (!isKept && isConnecting(socket))
              socket.once("encrypted" in socket ? "secureConnect" : "connect", listener.onSend);
            // A kept connection that the server has closed is not written to.
            else if (socket.writable) listener.onSend();
          });
          if (!isUpload) sent.end(body);
        });
        request.on("response", ({ statusCode, headers }) => {
          // A proxy agent plays back the proxy's refusal of a tunnel, on a socket that leads nowhere.
          if (isStandIn && statusCode >= 500) listener.onError(new Error(`the proxy refused with ${statusCode}`));
          else listener.onStatus(statusCode, headers["retry-after"]);
        });
        return request.on("data", listener.onData).on("end", listener.onEnd);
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

/** In a proxy's tunnel, a socket is connected before its TLS handshake has begun. */
function isConnecting(socket: Socket & { secureConnecting?: boolean }): boolean {
  return socket.connecting || socket.secureConnecting === true;
}
