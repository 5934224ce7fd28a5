import { event, makeApp, on, reply } from "tg-ring";
import {
  acceptCheckout,
  answerShipping,
  invoiceLink,
  refund,
  refuseCheckout,
  refuseShipping,
  replyInvoice,
} from "tg-ring/payments";
import { expect, onTestFinished, test, vi } from "vitest";
import { said, start } from "../ops/setup.js";
import { business, ada as buyer, ephemeral, group, inTopic, plain } from "../ops/updates.js";

const goods = { title: "Mug", description: "Holds tea.", payload: "mug" };
const inStars = { ...goods, stars: 5 };
const prices = [
  { label: "Mug", amount: 1200 },
  { label: "Discount", amount: -200 },
];
const inEuros = { ...goods, currency: "EUR", provider_token: "made-up", prices };
const shipped = { ...inEuros, need_shipping_address: true, is_flexible: true };
const post = { id: "post", title: "Post", prices: [{ label: "Post", amount: 300 }] };

async function offered(invoice, routes = [], options?) {
  const app = makeApp([
    ["/buy", ({ update }) => replyInvoice(update, invoice)],
    ...routes,
    [on("shipping_query"), ({ update }) => answerShipping(update, [post])],
    [on("pre_checkout_query"), ({ update }) => acceptCheckout(update)],
  ]);
  const started = await start(app, options);
  await started.ada.send("/buy");
  return started;
}

const paid = (successful_payment) => ({ ok: true, message: { successful_payment } });

test.each([
  ["in Stars", inStars, { currency: "XTR", total_amount: 5 }],
  ["through a provider", inEuros, { currency: "EUR", total_amount: 1000 }],
  ["with shipping", shipped, { currency: "EUR", total_amount: 1300, shipping_option_id: "post" }],
])("an invoice %s is paid", async (_, invoice, payment) => {
  const { ada } = await offered(invoice);
  expect(await ada.pay()).toMatchObject(paid({ ...payment, invoice_payload: "mug" }));
});

test("a link to a subscription comes back as an outcome, and is paid", async () => {
  const { ada } = await offered(inStars, [
    ["/link", () => invoiceLink(inStars, { subscription_period: 2_592_000, onResult: { name: "link" } })],
    [event("link"), ({ update }) => reply(update, update.event.result)],
  ]);
  await ada.send("/link");
  expect(await ada.pay(said(ada).at(-1))).toMatchObject(paid({ total_amount: 5, is_recurring: true }));
});

test("an invoice goes to the update's topic, or to the chat that is named", () => {
  const request = { ...goods, currency: "XTR", prices: [{ label: "Mug", amount: 5 }] };
  expect(replyInvoice(inTopic, inStars, { protect_content: true, onFailure: { name: "no" } })).toStrictEqual({
    op: "sendInvoice",
    request: { chat_id: group.id, message_thread_id: 9, ...request, protect_content: true },
    onFailure: { name: "no" },
  });
  expect(replyInvoice(inTopic, inStars, { chat_id: 7 }).request).toStrictEqual({ chat_id: 7, ...request });
});

test.each([
  ["shipping_query", refuseShipping],
  ["pre_checkout_query", refuseCheckout],
])("a refused %s shows its reason", async (kind, refuse) => {
  const { ada } = await offered(shipped, [[on(kind), ({ update }) => refuse(update, "Not today.")]]);
  expect(await ada.pay()).toEqual({ ok: false, error: "Not today." });
});

const answersOf = (bot) => bot.calls.filter(({ method }) => /^answer/.test(method));
const refusal = { params: { ok: false, error_message: expect.stringMatching(/^Sorry/) }, result: true };

test.each(["shipping_query", "pre_checkout_query"])("a %s whose handler throws is refused", async (kind) => {
  const { bot, ada } = await offered(shipped, [[on(kind), () => Promise.reject(new Error("no database"))]]);
  await expect(ada.pay()).rejects.toThrow("no database");
  expect(answersOf(bot).at(-1)).toMatchObject(refusal);
});

test.each([
  ["shipping_query", (update) => answerShipping(update, [post])],
  ["pre_checkout_query", acceptCheckout],
])("a %s whose handler is late is refused, and the late response dropped", async (kind, accept) => {
  let finish;
  async function dawdle({ update }) {
    await new Promise((resolve) => {
      finish = resolve;
    });
    return { ...accept(update), setStore: { reserved: true } };
  }
  const { bot, ada } = await offered(shipped, [[on(kind), dawdle]], { emulator: { answerTimeout: 60_000 } });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());

  const failure = ada.pay().catch((error) => error);
  await expect.poll(() => finish).toBeDefined();
  vi.advanceTimersByTime(8_000);

  expect((await failure).message).toMatch(/within 8 seconds/);
  finish();
  await bot.idle();
  expect(answersOf(bot).at(-1)).toMatchObject(refusal);
  expect(await bot.readStore()).not.toEqual({ reserved: true });
});

test("a checkout does not wait for the buyer's slow handler", async () => {
  let finish;
  const slow = () =>
    new Promise((resolve) => {
      finish = () => resolve(undefined);
    });
  const { bot, ada } = await offered(inStars, [["/slow", slow]]);
  const sending = ada.send("/slow");
  await expect.poll(() => finish).toBeDefined();

  const paying = ada.pay();

  await expect.poll(() => answersOf(bot)).toMatchObject([{ params: { ok: true }, result: true }]);
  finish();
  await Promise.all([sending, paying]);
});

const shipping = { update_id: 1, shipping_query: { id: "s", from: buyer } };
const checkout = { update_id: 1, pre_checkout_query: { id: "c", from: buyer } };
const sell = (invoice, extra?) => () => replyInvoice(plain, invoice, extra);

test.each([
  [sell(undefined), /replyInvoice: title/],
  [sell({ ...inStars, title: "x".repeat(33) }), /title.*1 to 32 characters.*33/],
  [sell({ ...inStars, title: "😀".slice(1) }), /title has half of a character/],
  [sell({ ...inStars, description: "" }), /description.*1 to 255/],
  [sell({ ...inStars, payload: "é".repeat(65) }), /payload.*128 bytes.*130/],
  [sell({ ...inStars, stars: 0.5 }), /stars must be a whole number, 1 or more/],
  [sell({ ...inStars, provider_token: "x" }), /Stars must have no provider_token/],
  [sell({ ...inStars, max_tip_amount: 1 }), /Stars allow no max_tip_amount/],
  [sell({ ...goods, currency: "XTR", prices }), /exactly 1 item/],
  [sell(goods), /either stars, or currency and prices/],
  [sell({ ...inEuros, stars: 5 }), /either stars, or currency and prices/],
  [sell({ ...inEuros, currency: undefined, provider_token: undefined, prices: [prices[0]] }), /currency must be 3/],
  [sell({ ...inEuros, prices: undefined }), /prices must be a list/],
  [sell({ ...inEuros, currency: "eur" }), /currency must be 3 capital letters/],
  [sell({ ...inEuros, provider_token: undefined }), /provider_token/],
  [sell({ ...inEuros, prices: [{ label: "Mug", amount: 1.45 }] }), /prices\[0\].amount.*smallest units/],
  [sell({ ...inEuros, prices: [prices[1]] }), /total of prices.*-200/],
  [sell({ ...inEuros, max_tip_amount: 5, suggested_tip_amounts: [2, 2] }), /suggested_tip_amounts\[1\].*3 to 5/],
  [sell(inStars, { reply_markup: { inline_keyboard: [[{ text: "a", url: "b" }]] } }), /first button.*pay: true/],
  [() => replyInvoice(business, inStars), /business chat.*invoiceLink/],
  [() => replyInvoice(ephemeral, inStars), /ephemerally.*invoiceLink/],
  [() => replyInvoice({ update_id: 1, poll: {} }, inStars), /no chat.*poll/],
  [() => invoiceLink(inStars, { subscription_period: 0.5 }), /subscription_period must be a whole number/],
  [() => acceptCheckout(shipping), /needs a pre_checkout_query.*shipping_query/],
  [() => refuseCheckout(checkout, ""), /refuseCheckout: reason/],
  [() => answerShipping(shipping, []), /options must be a list/],
  [() => answerShipping(shipping, [post, post]), /options\[1\].id must be unique/],
  [() => refund("7", "charge"), /refund: userId/],
  [() => refund(7, undefined), /refund: chargeId/],
])("bad input is named (%#)", (build, error) => {
  expect(build).toThrow(error);
});

test("an invoice's keyboard that is not under reply_markup is refused", () => {
  expect(() => replyInvoice(plain, inStars, { inline_keyboard: [] })).toThrow(/reply_markup: keyboard/);
});
