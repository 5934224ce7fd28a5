// What a Mini App's initData holds, and how its text is read.

type MiniAppUser = {
  id: number;
  first_name: string;
  last_name?: string;
  username?: string;
  language_code?: string;
  photo_url?: string;
  is_bot?: boolean;
  is_premium?: true;
  added_to_attachment_menu?: true;
  allows_write_to_pm?: true;
};

/** Fields newer than these are kept, as strings. */
export interface InitData {
  /** When the Mini App was opened, in Unix seconds. */
  auth_date: number;
  user?: MiniAppUser;
  receiver?: MiniAppUser;
  chat?: { id: number; type: string; title: string; username?: string; photo_url?: string };
  chat_type?: string;
  chat_instance?: string;
  query_id?: string;
  start_param?: string;
  can_send_after?: number;
  hash?: string;
  signature?: string;
}

/** The data is not to be trusted: answer 401. A mistake in the call itself, such as a missing token, is a TypeError. */
export class InitDataError extends Error {
  override readonly name = "InitDataError";

  constructor(
    readonly reason: "malformed" | "forged" | "expired" | "future",
    message: string,
  ) {
    super(`The Mini App's initData ${message}`);
  }
}

const MAX_LENGTH = 16_384;
const JSON_FIELDS = ["user", "receiver", "chat", "auth_date", "can_send_after"];
const CLOCK_SKEW_MS = 5 * 60_000;

export function readFields(raw: string, proof: string, proofForm: RegExp): Map<string, string> {
  if (typeof raw !== "string" || raw === "") {
    throw new InitDataError("malformed", "is missing. Send Telegram.WebApp.initData as it is, from inside Telegram.");
  }
  if (raw.length > MAX_LENGTH) throw new InitDataError("malformed", `is longer than ${MAX_LENGTH} characters.`);
  const fields = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(raw)) {
    // Any of these would let the same signed lines be read as different fields.
    if (fields.has(name) || /[=\n]/.test(name) || value.includes("\n")) {
      throw new InitDataError("malformed", "has a field twice, or a line break in a field.");
    }
    fields.set(name, value);
  }
  if (!proofForm.test(fields.get(proof) ?? "")) throw new InitDataError("malformed", `has no well-formed ${proof}.`);
  return fields;
}

export function signedLines(fields: Map<string, string>, proof: string): string {
  const names = [...fields.keys()].filter((name) => name !== proof).sort();
  return names.map((name) => `${name}=${fields.get(name)}`).join("\n");
}

export function parseFresh(fields: Map<string, string>, maxAgeMs: number): InitData {
  const data = Object.fromEntries([...fields].map(([name, value]) => [name, parseField(name, value)]));
  if (!Number.isSafeInteger(data.auth_date)) throw new InitDataError("malformed", "has no auth_date.");
  const age = Date.now() - data.auth_date * 1000;
  // Such data would outlive maxAgeMs by as much as it is early.
  if (age < -CLOCK_SKEW_MS) {
    throw new InitDataError("future", "has an auth_date over 5 minutes in the future. Check this machine's clock.");
  }
  if (age > maxAgeMs) {
    throw new InitDataError(
      "expired",
      `has expired: its auth_date is over ${maxAgeMs} ms ago. Open the Mini App again.`,
    );
  }
  return data as InitData;
}

function parseField(name: string, value: string) {
  try {
    return JSON_FIELDS.includes(name) ? JSON.parse(value) : value;
  } catch {
    throw new InitDataError("malformed", `has a ${name} that is not JSON.`);
  }
}
