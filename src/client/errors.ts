import type { ResponseParameters } from "@grammyjs/types";

type Body = "page" | "empty";

// Kept beside the errors, so that one class with the same fields serves for Telegram and for whatever is in front of it.
const bodies = new WeakMap<object, Body>();

/** Telegram, or a proxy in front of it, answered with a refusal. */
export class TelegramError extends Error {
  override readonly name = "TelegramError";
  readonly op: string;
  /** Telegram's `error_code`, or the HTTP status when the answer was not JSON. */
  readonly code: number;
  readonly description: string;
  readonly parameters: ResponseParameters;

  constructor(op: string, refusal: { code: number; description: string; parameters?: ResponseParameters }) {
    super(`${op} failed with ${refusal.code}: ${refusal.description}${remedy(op, refusal.code, bodies.get(refusal))}`);
    this.op = op;
    this.code = refusal.code;
    this.description = refusal.description;
    this.parameters = refusal.parameters ?? {};
  }
}

/** The error for a status that came without the Bot API's JSON. */
export function bareRefusal(op: string, refusal: ConstructorParameters<typeof TelegramError>[1], body: Body): Error {
  bodies.set(refusal, body);
  const error = new TelegramError(op, refusal);
  bodies.set(error, body);
  return error;
}

/** Whether the Bot API itself refused. A gateway's 401 or 403 says nothing of the token, or of a user's block. */
export function isVerdict(error: unknown): error is TelegramError {
  return error instanceof TelegramError && !bodies.has(error);
}

/** Whether a refusal comes from something in front of the Bot API, and may pass with no change to the call. */
export function isFromGateway(error: unknown): boolean {
  if (!(error instanceof TelegramError && bodies.has(error))) return false;
  // These two are about the call's size, whoever sends them.
  if (error.code === 411 || error.code === 413) return false;
  // The Bot API server refuses a request that it cannot read with no body at all.
  return bodies.get(error) === "page" || ![400, 415, 431, 501].includes(error.code);
}

function remedy(op: string, code: number, body: Body | undefined): string {
  if (body && (code === 401 || code === 403))
    return ". That is not the Bot API's answer: check `baseUrl` and any proxy.";
  if (code === 401) return ". The token is wrong or revoked: get a new one from @BotFather.";
  if (code === 404 && op === "getMe") return ". Check `baseUrl`, and the token that @BotFather gave you.";
  if (code === 413) return ". Telegram takes 10 MB a photo, 50 MB a file and 1 MiB of other parameters.";
  return "";
}

/** No usable answer came. */
export class NetworkError extends Error {
  override readonly name = "NetworkError";
  readonly op: string;
  /** False when the call surely never left. True when Telegram may have carried it out. */
  readonly maybeSent: boolean;
  /** What happened, such as "connect ECONNREFUSED 127.0.0.1:8081". */
  readonly reason: string;

  constructor(op: string, fault: { reason: string; maybeSent: boolean; cause?: unknown }) {
    const fate = fault.maybeSent
      ? "It may have been carried out."
      : "It was not sent. Check the network and `baseUrl`.";
    super(`${op} got no answer from Telegram: ${fault.reason}. ${fate}`, fault.cause ? { cause: fault.cause } : {});
    this.op = op;
    this.maybeSent = fault.maybeSent;
    this.reason = fault.reason;
  }
}
