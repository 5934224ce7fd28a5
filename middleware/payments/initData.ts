// Checks that a Mini App's `Telegram.WebApp.initData` was made by Telegram, for this bot, and recently.
import { createHmac, createPublicKey, timingSafeEqual, verify } from "node:crypto";
import { type InitData, InitDataError, parseFresh, readFields, signedLines } from "./initDataFields.js";

interface AgeLimit {
  /** How long after the Mini App was opened its data is good. By default a day; `Infinity` for ever. */
  maxAgeMs?: number;
}

const ONE_DAY = 24 * 3600 * 1000;

const TELEGRAM_KEYS = new Map([
  ["production", "e7bf03a2fa4602af4580703d88dda5bb59f32ed8b02a56c187fe7d34caed242d"],
  ["test", "40055058a4ee38156a06562e52eece92a771bcd8346a8c4615cb7376eddf72ec"],
]);

/** The parsed data, if its `hash` was made with `token`. Otherwise it throws an `InitDataError`. */
export function verifyInitData(raw: string, token: string, options: AgeLimit = {}): InitData {
  // Anyone can sign with an empty token, or with "undefined".
  if (typeof token !== "string" || !/^\d+:\S+$/.test(token.trim())) {
    throw new TypeError("verifyInitData: token must be the bot's token from @BotFather, as in 123456:ABC-DEF.");
  }
  const maxAgeMs = ageLimitOf(options, ["maxAgeMs"]);
  const fields = readFields(raw, "hash", /^[\da-f]{64}$/);
  const secret = createHmac("sha256", "WebAppData").update(token.trim()).digest();
  const expected = createHmac("sha256", secret).update(signedLines(fields, "hash")).digest();
  if (!timingSafeEqual(expected, Buffer.from(fields.get("hash") ?? "", "hex"))) {
    throw new InitDataError("forged", "has a wrong hash: it was changed on the way, or made for another bot.");
  }
  return parseFresh(fields, maxAgeMs);
}

/**
 * As `verifyInitData`, for a service that does not hold the token: it checks Telegram's Ed25519 `signature`.
 * `publicKey` is "production", "test" for Telegram's test environment, or 64 hex digits.
 */
export function verifyInitDataSignature(
  raw: string,
  botId: number,
  options: AgeLimit & { publicKey?: "production" | "test" | (string & {}) } = {},
): InitData {
  if (!Number.isSafeInteger(botId) || botId <= 0) {
    throw new TypeError("verifyInitDataSignature: botId must be the number before the colon in the bot's token.");
  }
  const maxAgeMs = ageLimitOf(options, ["maxAgeMs", "publicKey"]);
  const { publicKey = "production" } = options;
  const key = readPublicKey(TELEGRAM_KEYS.get(publicKey) ?? publicKey);
  const fields = readFields(raw, "signature", /^[\w-]{85}[AQgw](==)?$/);
  // The signature does not cover it, so anyone could have written it.
  fields.delete("hash");
  const signed = Buffer.from(`${botId}:WebAppData\n${signedLines(fields, "signature")}`);
  if (!verify(null, signed, key, Buffer.from(fields.get("signature") ?? "", "base64url"))) {
    throw new InitDataError("forged", "has a wrong signature: it was changed on the way, or made for another bot.");
  }
  return parseFresh(fields, maxAgeMs);
}

/** A limit under another library's name, such as `expiresIn`, must not pass for none. */
function ageLimitOf(options: AgeLimit, names: string[]): number {
  const stray = typeof options === "object" ? Object.keys(options).find((name) => !names.includes(name)) : options;
  if (stray !== undefined) throw new TypeError(`The options must be { ${names.join(", ")} }, not ${String(stray)}.`);
  const { maxAgeMs = ONE_DAY } = options;
  if (typeof maxAgeMs === "number" && maxAgeMs > 0) return maxAgeMs;
  throw new TypeError(`maxAgeMs must be a number of milliseconds above 0, or Infinity, but is ${String(maxAgeMs)}.`);
}

function readPublicKey(hex: string) {
  if (!/^[\da-f]{64}$/i.test(hex)) {
    throw new TypeError('verifyInitDataSignature: publicKey must be "production", "test" or 64 hex digits.');
  }
  const x = Buffer.from(hex, "hex").toString("base64url");
  return createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
}
