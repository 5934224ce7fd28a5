// Work that was accepted ends as done, as cancelled on request, or kept where an operator sees it.
import { combine, command, event, makeApp, on, reply, wrapCatch, wrapRateLimit } from "tg-ring";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { message, pause } from "../serving.js";
import { PAYMENT, STORAGES, setStage } from "./stage.js";
import { range, refusal } from "./telegram.js";

const REFUND = { op: "refundStarPayment", request: { user_id: 1, telegram_payment_charge_id: "c" } };
const inTopic = (id) => ({ message_thread_id: id, is_topic_message: true });
const fail = () => Promise.reject(new Error("boom"));

describe.each(STORAGES)("on %s", (where) => {
  describe("an interrupt", () => {
    const slow = ({ update }) => pause(2_000).then(() => reply(update, "done"));
    const app = () =>
      makeApp([
        ["/stop", ({ update }) => reply(update, "stopped")],
        ["/later", () => ({ schedule: [{ name: "work", afterMs: 0 }] })],
        ["/ask", () => ({ op: "getMyCommands", onResult: { name: "work" } })],
        [() => true, slow],
      ]);
    const GROUP = -1e12 - 5;

    test.each([
      ["a payment", true, ({ say }) => say(GROUP, undefined, PAYMENT)],
      ["a refund", true, ({ say }) => say(GROUP, undefined, { refunded_payment: PAYMENT.successful_payment })],
      ["a timer", true, ({ say }) => say(GROUP, "/later")],
      ["an emitted event", true, (_, server) => void server.emit({ name: "work", chat_id: GROUP })],
      ["another topic", true, ({ say }) => say(GROUP, "think", inTopic(10))],
      ["a message", false, ({ say }) => say(GROUP, "think")],
      ["a call's outcome", false, ({ say }) => say(GROUP, "/ask")],
    ])("finds %s, and spares it: %s", async (_, isSpared, begin) => {
      const stage = setStage(where);
      const server = await stage.start(app(), { interrupt: command("stop") });
      begin(stage, server);
      await stage.pass(700);
      stage.say(GROUP, "/stop");
      await stage.pass(3_000);
      expect([stage.texts(), await server.failed()]).toEqual([isSpared ? ["done", "stopped"] : ["stopped"], []]);
    });
  });

  test.each([
    ["throws", fail, "boom"],
    ["runs out of time", () => new Promise(() => {}), "deadline"],
    ["is rejected with no reason", () => Promise.reject(), "no reason"],
    ["throws what cannot be shown", () => Promise.reject(Object.create(null)), "cannot be shown"],
  ])("an update whose handler %s is kept, and can be retried", async (_, broken, reason) => {
    const { start, say, pass, outwait, texts, errors } = setStage(where);
    let handler = broken;
    const server = await start(makeApp([[on("successful_payment"), (request) => handler(request)]]));
    say(1, undefined, PAYMENT);
    await pass(61_000);
    const failed = await server.failed();
    expect(failed).toMatchObject([
      { kind: "update", update: { message: PAYMENT }, reason: expect.stringContaining(reason) },
    ]);
    expect([errors.length, await server.parked(), server.health()]).toMatchObject([1, [], { failed: 1, parked: 0 }]);

    handler = ({ update }) => reply(update, "thanks");
    expect(await outwait(server.retryParked(failed[0].id))).toBe(true);
    await pass();
    expect([texts(), await server.failed()]).toEqual([["thanks"], []]);
  });

  test("a checkout whose handler is rejected with no reason is refused", async () => {
    const { start, telegram, pass, callsOf, errors } = setStage(where);
    await start(makeApp([[on("pre_checkout_query"), () => Promise.reject()]]));
    telegram.push({ pre_checkout_query: { id: "q", from: message(1, "").message.from } });
    await pass();
    expect([callsOf("answerPreCheckoutQuery"), errors.length]).toMatchObject([[{ ok: false }], 1]);
  });

  test("a timer whose data does not fit its schema is kept", async () => {
    const { start, say, pass } = setStage(where);
    const server = await start(
      makeApp([
        ["/set", () => ({ schedule: [{ name: "ring", data: "old", afterMs: 10 }] })],
        [event("ring", z.number()), () => {}],
      ]),
    );
    say(1, "/set");
    await pass();
    expect(await server.failed()).toMatchObject([{ update: { event: { name: "ring", data: "old" } } }]);
  });

  test("the newest 1,000 failures of each kind are kept, the rest are counted, and none about money is dropped", async () => {
    const { start, telegram, say, pass, warnings } = setStage(where);
    telegram.script = (method) => ({ refundStarPayment: "cut", sendMessage: refusal(403, "Forbidden") })[method];
    const server = await start(
      makeApp([
        ["/refund", () => REFUND],
        ["/hi", ({ update }) => reply(update, "hi")],
        [() => true, fail],
      ]),
    );
    say(1, "/refund");
    say(1, undefined, PAYMENT);
    await pass(1_000);
    for (const chat of range(1_010, 2)) for (const text of ["/hi", "no"]) say(chat, text);
    await pass(20_000);
    expect(server.health()).toMatchObject({ parked: 1_001, failed: 1_001, totals: { dropped: 20 } });
    const [parked, failed] = [await server.parked(), await server.failed()];
    expect([parked[0].ops, failed[0].update.message]).toMatchObject([[REFUND], PAYMENT]);
    expect([failed.length, (await server.failed(failed[499].id)).length]).toEqual([500, 500]);
    expect(warnings.filter((warning) => warning.includes("dropped"))).toHaveLength(1);
  });

  describe("a refusal that does no harm", () => {
    const CASES = [
      ["deleteMessage", { chat_id: 1, message_id: 5 }, refusal(400, "Bad Request: message to delete not found")],
      ["answerCallbackQuery", { callback_query_id: "old" }, refusal(400, "Bad Request: query is too old")],
      ["sendChatAction", { chat_id: 1, action: "typing" }, refusal(403, "Forbidden")],
    ];

    async function answer(call, verdict) {
      const { start, telegram, say, pass, texts } = setStage(where);
      telegram.script = (method) => (method === call.op ? verdict : undefined);
      const server = await start(
        makeApp([
          [event("heard"), ({ update }) => reply(update, "heard")],
          [/./, ({ update }) => ({ ops: [call, reply(update, "goods")] })],
        ]),
      );
      say(1, "buy");
      await pass();
      return [texts(), server.health().parked];
    }

    test.each(CASES)("is forgiven for %s", async (op, request, verdict) => {
      expect(await answer({ op, request }, verdict)).toEqual([["goods"], 0]);
    });

    test.each(CASES)("reaches the onFailure of %s", async (op, request, verdict) => {
      expect(await answer({ op, request, onFailure: { name: "heard" } }, verdict)).toEqual([["heard"], 0]);
    });

    test("is not forgiven for a call that spends", async () => {
      expect(await answer(REFUND, refusal(400, "Bad Request: CHARGE_ALREADY_REFUNDED"))).toEqual([[], 1]);
    });
  });

  test("wrapCatch undoes the calls and timers of an app that had returned", async () => {
    const { start, say, pass, texts } = setStage(where);
    const app = makeApp([
      [
        /./,
        ({ update }) => ({ ...reply(update, "yes"), setSession: { n: 1 }, schedule: [{ name: "t", afterMs: 9e6 }] }),
      ],
    ]);
    const caught = [];
    const server = await start(
      wrapCatch(
        (request) => app(request).then(fail),
        (error) => void caught.push(error.message),
      ),
    );
    say(1, "hi");
    await pass();
    expect([caught, texts(), server.health().timers, await server.readSession(1)]).toEqual([
      ["boom"],
      [],
      0,
      undefined,
    ]);
  });

  test("combine cancels a timer that names its own chat, and not one for another", async () => {
    const { start, say, pass, texts } = setStage(where);
    const schedule = [1, 2].map((chat_id) => ({ name: "ring", key: "k", chat_id, afterMs: 10 }));
    await start(
      makeApp([
        ["/set", () => combine({ schedule }, { cancel: ["k"] })],
        [event("ring"), ({ update }) => reply(update, "ring")],
      ]),
    );
    say(1, "/set");
    await pass();
    expect([texts(1), texts(2)]).toEqual([[], ["ring"]]);
  });

  test("wrapRateLimit counts messages as they came, not as they leave the queue", async () => {
    const { start, say, pass, texts } = setStage(where);
    const echo = ({ update }) => pause(update.message.text === "slow" ? 10_000 : 0).then(() => reply(update, "ok"));
    await start(makeApp([[/./, echo]], { middleware: [[wrapRateLimit, { limit: 2, windowMs: 1_000 }]] }));
    await pass(1_000);
    for (const text of ["slow", ..."abcdefg"]) {
      say(1, text);
      await pass(1_100);
    }
    await pass(3_000);
    expect(texts()).toHaveLength(8);
  });
});
