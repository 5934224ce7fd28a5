import { STATUS_CODES } from "node:http";
import type { ResponseParameters } from "@grammyjs/types";
import { bareRefusal, NetworkError, TelegramError } from "./errors.js";
import { type Exchange, type Line, startExchange } from "./exchange.js";
import { redact } from "./token.js";

interface Envelope {
  ok?: unknown;
  result?: unknown;
  error_code?: unknown;
  description?: unknown;
  parameters?: ResponseParameters;
}

export interface Answer {
  status: number;
  retryAfter?: string;
  chunks: Buffer[];
}

/** Tries a call once, and resolves to its `result`. */
export function fetchResult(line: Line, exchange: Exchange): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const answer: Answer = { status: 0, retryAfter: undefined, chunks: [] };
    startExchange(line, exchange, {
      onStatus(status, retryAfter) {
        answer.status = status;
        answer.retryAfter = retryAfter;
      },
      onData: (chunk) => answer.chunks.push(chunk),
      onEnd() {
        const envelope = parse(textOf(answer));
        if (envelope.ok === true) resolve(envelope.result);
        else reject(failureOf(exchange.op, answer, line.token));
      },
      onError: reject,
    });
  });
}

/** The error for an answer that is no success. Its body may be JSON, a proxy's page, or nothing. */
export function failureOf(op: string, answer: Answer, token: string): Error {
  const text = textOf(answer);
  const { ok, error_code, description, parameters } = parse(text);
  if (ok !== false && answer.status < 300) {
    return new NetworkError(op, { reason: "what came back is not the Bot API's JSON", maybeSent: true });
  }
  const code = typeof error_code === "number" ? error_code : answer.status;
  const retry_after = Number(answer.retryAfter);
  const refusal = {
    code,
    // Some servers quote the path that they were asked for.
    description: typeof description === "string" ? redact(description, token) : (STATUS_CODES[code] ?? "Unknown error"),
    parameters: retry_after >= 0 ? { retry_after, ...parameters } : parameters,
  };
  // Other services say `ok: false` too, but not with Telegram's fields.
  if (ok === false && (error_code ?? description) !== undefined) return new TelegramError(op, refusal);
  return bareRefusal(op, refusal, text === "" ? "empty" : "page");
}

function textOf({ chunks }: Answer): string {
  return String(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
}

function parse(text: string): Envelope {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
