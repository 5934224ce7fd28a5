import http from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { IDLE_MS, type Transport } from "./transport.js";

export type Agents = http.Agent | { http?: http.Agent; https?: http.Agent };

export function gotTransport(given: Agents = {}): Transport {
  return {
    async open(origin) {
      // Loaded here, so that a bot on undici does not pay for it.
      const { default: got } = await import("got");
      const agent = chooseAgent(given, origin.startsWith("https:"));
      const stream = got.extend({
        isStream: true,
        headers: { "user-agent": undefined },
        retry: { limit: 0, methods: [], statusCodes: [], errorCodes: [] },
        followRedirect: false,
        decompress: false,
        throwHttpErrors: false,
        handlers: [
          (options, next) => {
            // got would hand Node thirty options that are unset, and Node would copy them several times a call.
            const native = { agent, method: options.method, headers: options.headers };
            return next(Object.assign(options, { createNativeRequestOptions: () => native }));
          },
        ],
      });

      return ({ method, path, headers, body }, listener) => {
        const request = stream(origin + path, { isStream: true, method, headers, body });
        request.on("socket", (socket: Socket) => whenConnected(socket, listener.onSend));
        request.on("response", (response) => listener.onStatus(response.statusCode, response.headers["retry-after"]));
        request.on("data", listener.onData);
        request.on("end", listener.onEnd);
        request.on("error", listener.onError);
        return { abort: () => request.destroy(), pause: () => request.pause(), resume: () => request.resume() };
      };
    },
  };
}

function chooseAgent(given: Agents, secure: boolean): http.Agent {
  if ("destroy" in given || "addRequest" in given) return given as http.Agent;
  const { Agent } = secure ? https : http;
  return given[secure ? "https" : "http"] ?? new Agent({ keepAlive: true, timeout: IDLE_MS, maxFreeSockets: 1024 });
}

function whenConnected(socket: Socket, onSend: () => void): void {
  if (socket.connecting) socket.once("encrypted" in socket ? "secureConnect" : "connect", onSend);
  // A kept connection that the server has closed is not written to.
  else if (socket.writable) onSend();
}
