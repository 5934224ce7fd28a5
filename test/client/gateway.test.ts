import { TelegramError } from "tg-ring";
import { expect, onTestFinished, test, vi } from "vitest";
import { isVerdict } from "../../src/client/errors.js";
import { AS_SERVER } from "../../src/client/retry.js";
import { badGateway, failure, inTurn, ok, raw, refuse, SEND, standIn } from "./stand-in.js";

const GIFT = { op: "sendGift", request: { user_id: 1, gift_id: "g" } };
const PATIENT = { retry: "patient" };
const page = (status) => raw(status, "<html>No</html>");

/** Waits between tries are scaled by their jitter, so this makes them all a millisecond. */
function skipBackoff() {
  const random = vi.spyOn(Math, "random").mockReturnValue(-2.999);
  onTestFinished(() => random.mockRestore());
}

test.each([
  ["Telegram's JSON", refuse(403, "Forbidden: bot was blocked by the user"), true],
  ["a page", page(403), false],
  ["no body", raw(403), false],
  ["another service's JSON", raw(403, '{"ok":false,"error":"denied"}'), false],
])("a 403 with %s is a TelegramError at once, and a verdict only from Telegram", async (_, answer, verdict) => {
  const { client, calls } = await standIn(answer);
  const error = await failure(client.invoke(SEND));
  expect([error.constructor, error.code, isVerdict(error), calls.length]).toEqual([TelegramError, 403, verdict, 1]);
});

test("patience outwaits a gateway's pages, even for a call that spends", async () => {
  skipBackoff();
  const pages = [302, 400, 401, 403, 404, 407, 421].map(page);
  const { client } = await standIn(inTurn(...pages, raw(403), raw(404), ok(true)));
  expect(await client.invoke(GIFT, PATIENT)).toBe(true);
});

test.each([
  ...[400, 413, 415, 431, 501].map((code) => [`an empty ${code}`, raw(code)]),
  ...[411, 413].map((code) => [`a ${code} page`, page(code)]),
])("%s will never pass, so patience does not wait for it", async (_, answer) => {
  const { client, calls } = await standIn(answer);
  await failure(client.invoke(SEND, PATIENT));
  expect(calls).toHaveLength(1);
});

test("a file server's 404 page is final", async () => {
  const { client } = await standIn(inTurn(ok({ file_path: "gone" }), page(404)));
  expect(await failure(client.download("id", PATIENT))).toMatchObject({ code: 404 });
});

test("a server repeats a send 24 times after a 5xx, but never one that must not be repeated", async () => {
  skipBackoff();
  const answer = (res, { op }) => (op === "getMe" ? ok({ id: 1 }) : badGateway)(res);
  const usual = await standIn(answer);
  const strict = await standIn(answer, { repeatUnknown: false });
  for (const { client } of [usual, strict]) {
    for (const call of [SEND, GIFT]) expect(await failure(client.invoke(call, AS_SERVER))).toMatchObject({ code: 502 });
  }
  const counts = [usual, strict].flatMap(({ count }) => [count("sendMessage"), count("sendGift")]);
  expect(counts).toEqual([25, 1, 1, 1]);
});

test("an onRetry that throws, or aborts the call, ends it with no wait", async () => {
  const { client } = await standIn(refuse(429, "Too Many Requests", { retry_after: 3600 }));
  const rethrow = (error) => {
    throw error.parameters;
  };
  expect(await failure(client.invoke(SEND, { ...PATIENT, onRetry: rethrow }))).toEqual({ retry_after: 3600 });
  const controller = new AbortController();
  const onRetry = () => controller.abort("later");
  expect(await failure(client.invoke(SEND, { ...PATIENT, signal: controller.signal, onRetry }))).toBe("later");
});
