import { makeClient, untyped } from "tg-ring";
import { describe, expect, test } from "vitest";
import {
  badGateway,
  failure,
  goDown,
  inTurn,
  ok,
  raw,
  refuse,
  reset,
  SEND,
  silence,
  standIn,
  TOKEN,
  transports,
} from "./stand-in.js";

const GIFT = { op: "sendGift", request: { user_id: 1, gift_id: "g" } };
const GET_CHAT = { op: "getChat", request: { chat_id: 1 } };
const throttle = (retry_after) => refuse(429, `Too Many Requests: retry after ${retry_after}`, { retry_after });
const cutShort = (res) => res.writeHead(200, { "content-length": 99 }).write('{"ok":', () => res.destroy());
const upButFailing = (res, { op }) => (op === "getMe" ? ok({ id: 1 }) : badGateway)(res);

describe.each(transports)("on $name", ({ transport }) => {
  test("a 429 is waited out, even for a call that spends", async () => {
    const { client } = await standIn(inTurn(throttle(1), ok(true)), { transport });
    const heard = [];
    const start = performance.now();
    expect(await client.invoke(GIFT, { onRetry: (error) => heard.push(error.code) })).toBe(true);
    expect(performance.now() - start).toBeGreaterThan(990);
    expect(heard).toEqual([429]);
  });

  test("a proxy's Retry-After counts, and the signal ends the wait", async () => {
    const { client } = await standIn(raw(429, "", { "retry-after": "3600" }), { transport });
    const controller = new AbortController();
    const onRetry = (error) => setTimeout(() => controller.abort(error.parameters), 10);
    expect(await failure(client.invoke(SEND, { signal: controller.signal, onRetry }))).toEqual({ retry_after: 3600 });
  });

  test.each([
    ["500 restart", refuse(500, "Internal Server Error: restart"), { code: 500 }],
    ["502 page", badGateway, { code: 502, description: "Bad Gateway" }],
    ["504 JSON", refuse(504, "Gateway Timeout"), { code: 504 }],
    ["reset", reset, { maybeSent: true }],
    ["cut answer", cutShort, { maybeSent: true }],
    ["200 page", raw(200, "<html>"), { maybeSent: true }],
  ])("after a %s a send is repeated once, and a gift never", async (_, answer, error) => {
    const { client, count } = await standIn(answer, { transport });
    expect(await failure(client.invoke(SEND))).toMatchObject(error);
    expect(await failure(client.invoke(GIFT, { retry: "patient" }))).toMatchObject(error);
    expect([count("sendMessage"), count("sendGift")]).toEqual([2, 1]);
  });

  test("a send that timed out is repeated", async () => {
    const { client } = await standIn(inTurn(silence, ok("sent")), { transport, timeoutMs: 1000 });
    expect(await client.invoke(SEND)).toBe("sent");
  });

  test("a refused connection is retried, even for a call that spends", async () => {
    const { client, server, calls } = await standIn(ok(true), { transport });
    const comeBack = await goDown(server);
    const heard = [];
    const sending = client.invoke(GIFT, { retry: "patient", onRetry: (error) => heard.push(error) });
    await expect.poll(() => heard.length).toBeGreaterThan(0);
    await comeBack();
    expect(await sending).toBe(true);
    expect(heard[0]).toMatchObject({ op: "sendGift", maybeSent: false, cause: { code: "ECONNREFUSED" } });
    expect(calls).toHaveLength(1);
  });

  test("patient sends hold their repeat through an outage, behind one shared probe", async () => {
    let probes = 0;
    const answer = (res, { op }) => {
      if (op === "getMe") probes++;
      (probes > 2 ? ok("sent") : badGateway)(res);
    };
    const { client, count } = await standIn(answer, { transport });
    const sends = Array.from({ length: 20 }, () => client.invoke(SEND, { retry: "patient" }));
    expect(await Promise.all(sends)).toEqual(Array(20).fill("sent"));
    expect(count("sendMessage")).toBeLessThanOrEqual(40);
    expect(probes).toBeLessThan(20);
  });
});

test("patience ends when getMe answers and the call still fails", async () => {
  const { client, count } = await standIn(upButFailing);
  const errors = await Promise.all([SEND, GET_CHAT].map((call) => failure(client.invoke(call, { retry: "patient" }))));
  expect(errors).toMatchObject([{ code: 502 }, { code: 502 }]);
  expect([count("sendMessage"), count("getChat")]).toEqual([2, 4]);
});

test("bounded retries give up where patient ones go on", async () => {
  const { client, server } = await standIn(ok(true));
  await goDown(server);
  const controller = new AbortController();
  let failures = 0;
  const onRetry = () => ++failures === 4 && controller.abort("still trying");
  const patient = failure(client.invoke(SEND, { retry: "patient", signal: controller.signal, onRetry }));
  expect(await failure(client.invoke(SEND))).toMatchObject({ name: "NetworkError", maybeSent: false });
  expect(await patient).toBe("still trying");
});

test("a send that may have arrived says so, though its later tries were refused", async () => {
  const { client, server } = await standIn(() => goDown(server));
  expect(await failure(client.invoke(SEND))).toMatchObject({ maybeSent: true, cause: { code: "ECONNREFUSED" } });
});

test("repeatUnknown: false repeats only what is idempotent", async () => {
  const { client, count } = await standIn(inTurn(reset, reset, ok(true)), { repeatUnknown: false });
  await failure(client.invoke(SEND));
  await client.invoke(GET_CHAT);
  expect([count("sendMessage"), count("getChat")]).toEqual([1, 2]);
});

test.each([5, 8])(
  "a 429 with retry_after %i may follow a begun call, so it does not repeat a gift",
  async (seconds) => {
    const { client, calls } = await standIn(throttle(seconds));
    expect(await failure(client.invoke(GIFT))).toMatchObject({ code: 429 });
    expect(calls).toHaveLength(1);
  },
);

test("mayRepeat tells idempotent calls, sends and spending apart", () => {
  const clients = [true, false].map((repeatUnknown) => makeClient({ token: TOKEN, repeatUnknown }));
  const verdicts = (call) => clients.map((client) => client.mayRepeat(call));
  const expectAll = (ops, expected) => {
    for (const op of ops.split(" ")) expect(verdicts(untyped(op)), op).toEqual(expected);
  };
  expectAll("getUpdates getStarTransactions editMessageText answerCallbackQuery sendChatAction", [true, true]);
  expectAll("sendMessage copyMessage sendInvoice sendPaidMedia setChatPhoto unpinChatMessage", [true, false]);
  expectAll("sendGift giftPremiumSubscription transferBusinessAccountStars transferGift upgradeGift", [false, false]);
  expectAll("convertGiftToStars refundStarPayment approveSuggestedPost sendStars buySomethingNew", [false, false]);
  expect(verdicts({ ...SEND, request: { ...SEND.request, allow_paid_broadcast: true } })).toEqual([false, false]);
});
