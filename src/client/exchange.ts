// One try at one HTTP request, on any transport: its timeout, its signal, and what a failure says of its fate.
import { Readable } from "node:stream";
import { type Aborts, MAX_DELAY_MS } from "./aborts.js";
import { NetworkError } from "./errors.js";
import { redactError } from "./token.js";
import type { HttpControl, HttpListener, Send } from "./transport.js";

/** A client's way to Telegram. It holds the token, so it stays inside closures. */
export interface Line {
  token: string;
  send: Send;
  aborts: Aborts;
  /** When a request last began or ended. */
  activeAt: number;
}

/** Makes a body piece by piece. The signal aborts when no more is wanted. */
export type BodyStream = (signal: AbortSignal) => AsyncIterable<Uint8Array>;

export interface Exchange {
  op: string;
  method: "GET" | "POST";
  path: string;
  headers: Record<string, string>;
  body?: string | BodyStream;
  /** Counts from the start, or from a file's last progress. */
  timeoutMs: number;
  signal: AbortSignal | undefined;
}

/** Hears `onEnd` or `onError` once, and nothing after that or after `abort`. */
export type Sink = Pick<HttpListener, "onStatus" | "onData" | "onEnd"> & { onError(error: unknown): void };

const QUIET_MS = 100;

export function startExchange(line: Line, exchange: Exchange, sink: Sink): HttpControl {
  const { op, method, path, headers, body, timeoutMs, signal } = exchange;
  signal?.throwIfAborted();
  let control: HttpControl | undefined;
  let uploading: AbortController | undefined;
  let maybeSent = false;
  let paused = false;
  let over = false;

  const unwatch = line.aborts.watch(signal, fail);
  const timer = setTimeout(
    () => {
      if (!paused) fail(new NetworkError(op, { reason: `timed out after ${timeoutMs} ms`, maybeSent }));
    },
    Math.min(timeoutMs, MAX_DELAY_MS),
  );

  function finish(hangUp: boolean) {
    over = true;
    clearTimeout(timer);
    unwatch();
    if (hangUp) control?.abort();
    uploading?.abort();
  }

  function fail(error: unknown) {
    if (over) return;
    finish(true);
    sink.onError(error);
  }

  async function* upload(stream: BodyStream) {
    uploading = new AbortController();
    try {
      for await (const chunk of stream(uploading.signal)) {
        if (over) return;
        timer.refresh();
        yield chunk;
      }
      uploading = undefined;
    } catch (error) {
      // This hangs up, so the server never takes the part that it got for the whole.
      fail(redactError(error, line.token));
    }
  }

  const listener: HttpListener = {
    onSend() {
      maybeSent = true;
    },
    onStatus(status, retryAfter) {
      maybeSent = true;
      if (!over) sink.onStatus(status, retryAfter);
    },
    onData(chunk) {
      if (over) return;
      if (method === "GET") timer.refresh();
      sink.onData(chunk);
    },
    onEnd() {
      if (over) return;
      line.activeAt = performance.now();
      // A server may refuse an upload before it has read it all.
      finish(uploading !== undefined);
      sink.onEnd();
    },
    onError(error) {
      if (over) return;
      const cause = redactError(error, line.token);
      fail(new NetworkError(op, { reason: cause.message, maybeSent, cause }));
    },
  };

  function send() {
    if (over) return;
    line.activeAt = performance.now();
    try {
      const content = typeof body === "function" ? Readable.from(upload(body), { objectMode: false }) : body;
      control = line.send({ method, path, headers, body: content }, listener);
    } catch (error) {
      fail(redactError(error, line.token));
    }
  }

  // If the process was busy or frozen, a kept connection may have closed unnoticed, and a send on it would have
  // an unknown fate. So after a lull the event loop first reads its sockets, which it does between two immediates.
  if (performance.now() - line.activeAt < QUIET_MS) send();
  else setImmediate(() => setImmediate(send));

  return {
    abort() {
      if (!over) finish(true);
    },
    pause() {
      paused = true;
      control?.pause();
    },
    resume() {
      if (over || !paused) return;
      paused = false;
      timer.refresh();
      control?.resume();
    },
  };
}
