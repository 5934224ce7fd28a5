import { createHmac, createPrivateKey, sign } from "node:crypto";
import fc from "fast-check";
import { InitDataError, verifyInitData, verifyInitDataSignature } from "tg-ring/payments";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

// A vector worked out apart from this code. The token and the Ed25519 key (seed: 32 bytes of 1) are made up.
const token = "1234567890:TEST-token_made_up_for_tg-ring_0000";
const botId = 1234567890;
const publicKey = "8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c";
const vector =
  "query_id=AAtest&user=%7B%22id%22%3A42%2C%22first_name%22%3A%22Zo%C3%AB%20A%2BB%22%2C%22photo_url%22%3A%22https%3A%5C%2F%5C%2Fexample.com%5C%2Fa.svg%22%7D&auth_date=1700000000" +
  "&signature=j_ppsQvWt9gvbSp27hhUfMNBlMvvVLkgcGnO8kXFV-B9XnYPboeeC61ASjAR1bPQhsglH-M6soiN-1mIhI8RDQ" +
  "&hash=ed6f4d73d128069c3cc865fe95b00d7c28a63bf67cf3c47b6affe920a3cd43d7";
const OPENED = 1_700_000_000_000;
const DAY = 86_400_000;

const privateKey = createPrivateKey({
  key: Buffer.from(`302e020100300506032b657004220420${"01".repeat(32)}`, "hex"),
  format: "der",
  type: "pkcs8",
});

function signed(fields) {
  const lines = (all) =>
    Object.keys(all)
      .sort()
      .map((name) => `${name}=${all[name]}`)
      .join("\n");
  const signature = sign(null, Buffer.from(`${botId}:WebAppData\n${lines(fields)}`), privateKey).toString("base64url");
  const secret = createHmac("sha256", "WebAppData").update(token).digest();
  const hash = createHmac("sha256", secret)
    .update(lines({ ...fields, signature }))
    .digest("hex");
  return String(new URLSearchParams({ ...fields, signature, hash }));
}

function verdictOf(verify) {
  try {
    verify();
    return "accepted";
  } catch (error) {
    if (error instanceof InitDataError) return error.reason;
    throw error;
  }
}

beforeEach(() => void vi.setSystemTime(OPENED));
afterEach(() => void vi.useRealTimers());

describe.each([
  ["hash", (raw, options?) => verifyInitData(raw, token, options)],
  ["signature", (raw, options?) => verifyInitDataSignature(raw, botId, { publicKey, ...options })],
])("by its %s", (proof, verify) => {
  const verdict = (raw, options?) => verdictOf(() => verify(raw, options));

  test("true data is parsed, in any order", () => {
    expect(verify(vector)).toMatchObject({
      query_id: "AAtest",
      auth_date: 1_700_000_000,
      user: { id: 42, first_name: "Zoë A+B", photo_url: "https://example.com/a.svg" },
    });
    expect(verify(vector.split("&").reverse().join("&"))).toEqual(verify(vector));
  });

  test("newer fields and long ids stay strings", () => {
    const fields = { auth_date: "1700000000", chat_instance: "9007199254740993", start_param: "7", newer: "{}" };
    expect(verify(signed(fields))).toMatchObject({ ...fields, auth_date: 1_700_000_000 });
  });

  test.each([
    ["a changed user", vector.replace("%3A42", "%3A43"), "forged"],
    ["a changed date", vector.replace("1700000000", "1700000001"), "forged"],
    ["an added field", `${vector}&start_param=admin`, "forged"],
    ["a removed field", vector.replace("query_id=AAtest&", ""), "forged"],
    ["a changed proof", vector.replace("signature=j", "signature=k").replace("hash=e", "hash=f"), "forged"],
    ["no proof", vector.replace(new RegExp(`&${proof}=[^&]+`), ""), "malformed"],
    ["a short proof", vector.replace(new RegExp(`&${proof}=.`), `&${proof}=`), "malformed"],
    ["a key repeated before", `user=%7B%22id%22%3A1%7D&${vector}`, "malformed"],
    ["a key repeated after", `${vector}&auth_date=1700000000`, "malformed"],
    ["a key repeated in another spelling", `${vector}&%75ser=1`, "malformed"],
    ["two fields folded into one", signed({ auth_date: "1700000000", b: "1\nc=2" }), "malformed"],
    ["no date", signed({ query_id: "a" }), "malformed"],
    ["a date that is none", signed({ auth_date: "soon" }), "malformed"],
    ["a user that is not JSON", signed({ auth_date: "1700000000", user: "{" }), "malformed"],
    ["too much, though signed", signed({ auth_date: "1700000000", pad: "x".repeat(16_384) }), "malformed"],
    ["an empty string", "", "malformed"],
    ["no string", { hash: "a" }, "malformed"],
  ])("%s is refused", (_, raw, reason) => {
    expect(verdict(raw)).toBe(reason);
  });

  test.each([
    [DAY, undefined, "accepted"],
    [DAY + 1, undefined, "expired"],
    [1000, 1000, "accepted"],
    [1001, 1000, "expired"],
    [1000 * DAY, Infinity, "accepted"],
    [-300_000, 1000, "accepted"],
    [-300_001, 1000, "future"],
    [-DAY, Infinity, "future"],
  ])("at an age of %d ms, with maxAgeMs %s: %s", (age, maxAgeMs, expected) => {
    vi.setSystemTime(OPENED + age);
    expect(verdict(vector, { maxAgeMs })).toBe(expected);
  });

  test("no edit of the text changes what is accepted", () => {
    const edits = fc.tuple(fc.nat(vector.length), fc.nat(3), fc.string({ unit: "binary-ascii", maxLength: 3 }));
    const property = fc.property(edits, ([at, removed, added]) => {
      const raw = vector.slice(0, at) + added + vector.slice(at + removed);
      if (verdict(raw) === "accepted") expect(verify(raw)).toEqual(verify(vector));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test.each([0, -1, Number.NaN, "1h"])("maxAgeMs %s is the caller's mistake", (maxAgeMs) => {
    expect(() => verify(vector, { maxAgeMs })).toThrow(/maxAgeMs must be/);
  });
});

test("another bot's data, or another key's, is forged", () => {
  expect([
    verdictOf(() => verifyInitData(vector, `${token}1`)),
    verdictOf(() => verifyInitDataSignature(vector, botId + 1, { publicKey })),
    verdictOf(() => verifyInitDataSignature(vector, botId)),
    verdictOf(() => verifyInitDataSignature(vector, botId, { publicKey: "test" })),
  ]).toEqual(Array(4).fill("forged"));
});

test.each([
  [() => verifyInitData(vector, undefined), /token must be/],
  [() => verifyInitData(vector, ""), /token must be/],
  [() => verifyInitData(vector, "undefined"), /token must be/],
  [() => verifyInitDataSignature(vector, token), /^verifyInitDataSignature: botId must be [^\d]*$/],
  [() => verifyInitDataSignature(vector, botId, { publicKey: "prod" }), /publicKey must be/],
])("a mistake in the call is a TypeError (%#)", (call, message) => {
  expect(call).toThrow(TypeError);
  expect(call).toThrow(message);
});

test.each([{ expiresIn: 60 }, 60_000])("an age limit given as %o is refused, not ignored", (limit) => {
  expect(() => verifyInitData(vector, token, limit)).toThrow(/options must be \{ maxAgeMs/);
  expect(() => verifyInitDataSignature(vector, botId, limit)).toThrow(/options must be \{ maxAgeMs/);
});
