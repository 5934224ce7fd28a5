// What the client needs of an HTTP library. Callbacks, because promises and streams cost more than a call itself.
import type { Readable } from "node:stream";

export interface HttpRequest {
  method: "GET" | "POST";
  path: string;
  headers: Record<string, string>;
  body?: string | Readable;
}

export interface HttpListener {
  /** The connection is up. Until then, nothing of the request has left. */
  onSend(): void;
  onStatus(status: number, retryAfter: string | undefined): void;
  onData(chunk: Buffer): void;
  onEnd(): void;
  onError(error: Error): void;
}

export interface HttpControl {
  abort(): void;
  pause(): void;
  resume(): void;
}

/** Sends one request, with no retry, redirect or timeout. */
export type Send = (request: HttpRequest, listener: HttpListener) => HttpControl;

/** The HTTP library under a client: got, unless `undiciTransport()` is given. Its members are internal. */
export interface Transport {
  open(origin: string): Promise<Send>;
}

/**
 * How long an idle connection is kept, or less if the server's Keep-Alive header asks. A send that meets a
 * connection as the server closes it has an unknown fate, so we hang up first.
 */
export const IDLE_MS = 30_000;
