// An endpoint answers HTTP as plain data. This fits one to Node's HTTP servers and to fetch-style hosts.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { SecureContextOptions } from "node:tls";

// Closing at once on a client that is still sending would reset the connection before it reads the refusal.
const LINGER_MS = 500;

export interface Incoming {
  method: string;
  /** The whole path, and the path within the mount point if the host tells them apart. */
  paths: string[];
  header(name: string): string | undefined;
  /** The body's chunks, unless the host has read them. */
  chunks?: AsyncIterable<Uint8Array>;
  /** What the host's body parser made of them. */
  parsed?: unknown;
}

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: string;
}

export type Endpoint = (incoming: Incoming) => Promise<Answer>;

export function text(status: number, body: string, headers?: Answer["headers"]): Answer {
  return { status, body, headers: { "content-type": "text/plain; charset=utf-8", ...headers } };
}

export function json(status: number, value: unknown): Answer {
  const body = JSON.stringify(value, (_key, item) => item ?? undefined);
  return { status, body, headers: { "content-type": "application/json" } };
}

export type Listener = (request: IncomingMessage, response: ServerResponse, parsedBody?: unknown) => Promise<void>;
export type Fetch = (request: Request, parsedBody?: unknown) => Promise<Response>;

export function asListener(endpoint: Endpoint): Listener {
  return async (request: IncomingMessage & { body?: unknown; originalUrl?: string }, response, parsedBody) => {
    const urls = [request.url, request.originalUrl].filter((url) => url !== undefined);
    const isRead = request.readableDidRead || request.readableEnded;
    const { status, headers, body } = await endpoint({
      method: request.method ?? "",
      paths: urls.map((url) => url.split("?", 1)[0] as string),
      header: (name) => request.headers[name]?.toString(),
      chunks: isRead ? undefined : request.iterator({ destroyOnReturn: false }),
      // Express passes `next` here.
      parsed: typeof parsedBody === "function" ? request.body : (parsedBody ?? request.body),
    });
    if (response.headersSent) return;
    const refusedUnread = status >= 400 && !request.complete;
    const length = { "content-length": Buffer.byteLength(body) };
    response.writeHead(status, { ...headers, ...length, ...(refusedUnread && { connection: "close" }) });
    if (!refusedUnread) return void response.end(body);
    response.write(body);
    setTimeout(() => response.end(), LINGER_MS).unref();
  };
}

export function asFetch(endpoint: Endpoint): Fetch {
  return async (request, parsedBody) => {
    const { body, ...init } = await endpoint({
      method: request.method,
      paths: [new URL(request.url).pathname],
      header: (name) => request.headers.get(name) ?? undefined,
      // Hosts pass their own things second, so that counts only if the body is gone.
      chunks: request.bodyUsed ? undefined : (request.body?.values({ preventCancel: true }) ?? undefined),
      parsed: request.bodyUsed ? parsedBody : "",
    });
    return new Response(body, init);
  };
}

interface Address {
  port?: number;
  host?: string;
  tls?: SecureContextOptions;
}

/** `who` stands for the listener in an error. */
export async function listen(who: string, listener: Listener, { port, host, tls }: Address) {
  // Telegram keeps a connection for a minute of silence, and a post on one that we had just closed would fail.
  const timeouts = { keepAliveTimeout: 75_000, requestTimeout: 30_000, headersTimeout: 10_000 };
  const server = tls ? createTlsServer({ ...timeouts, ...tls }, listener) : createServer(timeouts, listener);
  await once(server.listen(port, host), "listening").catch((cause) => {
    throw new Error(`${who} cannot listen on port ${port}: ${cause.message}. Choose another port or host.`, {
      cause,
    });
  });

  async function close(): Promise<void> {
    // The last answers get a moment to be written.
    await new Promise(setImmediate);
    const timer = setTimeout(() => server.closeAllConnections(), LINGER_MS);
    await new Promise((resolve) => server.close(resolve));
    clearTimeout(timer);
  }
  return { port: (server.address() as AddressInfo).port, close };
}
