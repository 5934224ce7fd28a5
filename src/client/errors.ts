import type { ResponseParameters } from "@grammyjs/types";

/** Telegram, or a proxy in front of it, answered with a refusal. */
export class TelegramError extends Error {
  override readonly name = "TelegramError";
  readonly op: string;
  /** Telegram's `error_code`, or the HTTP status when the answer was not JSON. */
  readonly code: number;
  readonly description: string;
  readonly parameters: ResponseParameters;

  constructor(op: string, refusal: { code: number; description: string; parameters?: ResponseParameters }) {
    super(`${op} failed with ${refusal.code}: ${refusal.description}${remedy(op, refusal.code)}`);
    this.op = op;
    this.code = refusal.code;
    this.description = refusal.description;
    this.parameters = refusal.parameters ?? {};
  }
}

function remedy(op: string, code: number): string {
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
