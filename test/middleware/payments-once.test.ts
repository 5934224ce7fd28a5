import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { event, makeApp, on, reply, wrapCatch } from "tg-ring";
import { acceptCheckout, refund, replyInvoice, wrapPayments } from "tg-ring/payments";
import { sqliteStorage } from "tg-ring/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { said, start } from "../ops/setup.js";

const coins = { title: "Coins", description: "Five of them.", payload: "coins", stars: 5 };

const credit = ({ update, store }) => ({
  ...reply(update, "Credited"),
  setStore: { coins: store.coins + update.message.successful_payment.total_amount },
});

const shop = (routes = [], middleware = []) =>
  makeApp(
    [
      ...routes,
      ["/buy", ({ update }) => replyInvoice(update, coins)],
      [on("pre_checkout_query"), ({ update }) => acceptCheckout(update)],
      [on("successful_payment"), credit],
      ["/refund", ({ update, match }) => refund(update.message.from.id, match.args, { onFailure: { name: "no" } })],
      [event("no"), ({ update }) => reply(update, update.event.error.description)],
      [
        on("refunded_payment"),
        ({ update, store }) => ({ setStore: { coins: store.coins - update.message.refunded_payment.total_amount } }),
      ],
    ],
    { store: { initial: { coins: 0 } }, middleware: [...middleware, wrapPayments] },
  );

async function buy(user) {
  await user.send("/buy");
  return (await user.pay()).message;
}

const receiptOf = (user) => user.messages.findLast(({ successful_payment }) => successful_payment);
const credits = (user) => said(user).filter((text) => text === "Credited").length;

function sqlite() {
  const folder = mkdtempSync(join(tmpdir(), "payments-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return sqliteStorage(join(folder, "shop.db"));
}

test("each charge is credited once, through a redelivery, a restart on SQLite and a year", async () => {
  const { bot, ada } = await start(shop(), { storage: sqlite() });
  const message = await buy(ada);

  await bot.push({ message });
  await bot.restart(shop());
  await bot.push({ message });
  await bot.advance(365 * 86_400_000);
  await bot.push({ message });
  expect([await bot.readStore(), credits(ada)]).toEqual([{ coins: 5 }, 1]);

  await buy(ada);
  expect([await bot.readStore(), credits(ada)]).toEqual([{ coins: 10 }, 2]);
});

test("a payment whose handler is cut off is credited once after the restart", async () => {
  let reached = false;
  const hang = () => {
    reached = true;
    return new Promise(() => {});
  };
  const { bot, ada } = await start(shop([[on("successful_payment"), hang]]), { storage: sqlite() });
  const buying = buy(ada);
  await expect.poll(() => reached).toBe(true);

  await bot.restart(shop());
  await bot.push({ message: await buying });

  expect([await bot.readStore(), credits(ada)]).toEqual([{ coins: 5 }, 1]);
});

test("of two deliveries that run side by side, one is credited", async () => {
  const waiting = [];
  async function meet({ update }) {
    await new Promise((resolve) => waiting.push(resolve) >= 2 && waiting.map((go) => go()));
    return { ...reply(update, "Credited"), setStore: (store) => ({ coins: store.coins + 5 }) };
  }
  const { bot, ada, bob } = await start(shop([[on("successful_payment"), { handler: meet, concurrent: true }]]));
  const successful_payment = { currency: "XTR", total_amount: 5, telegram_payment_charge_id: "same" };
  const messages = [await ada.send("hi"), await bob.send("hi")].map((sent) => ({ ...sent, successful_payment }));

  await Promise.all(messages.map((message) => bot.push({ message })));

  expect([await bot.readStore(), credits(ada) + credits(bob)]).toEqual([{ coins: 5 }, 1]);
});

test.each([
  ["reported", []],
  ["caught", [wrapCatch(() => undefined)]],
])("a charge whose handler's error is %s can still be credited", async (_, middleware) => {
  const failing = [on("successful_payment"), () => Promise.reject(new Error("down"))];
  const { bot, ada } = await start(shop([failing], middleware));
  await buy(ada).catch((error) => expect(error.message).toBe("down"));
  expect(credits(ada)).toBe(0);

  await bot.restart(shop());
  await bot.push({ message: receiptOf(ada) });

  expect([await bot.readStore(), credits(ada)]).toEqual([{ coins: 5 }, 1]);
});

test("every route of a passthrough sees the payment, once", async () => {
  const thank = { handler: ({ update }) => reply(update, "Thanks"), passthrough: true };
  const { bot, ada } = await start(shop([[on("successful_payment"), thank]]));

  await bot.push({ message: await buy(ada) });

  expect(said(ada).filter(Boolean)).toEqual(["Thanks", "Credited"]);
});

test("a refund is taken off once, and a second one fails", async () => {
  const { bot, ada } = await start(shop());
  const charge = (await buy(ada)).successful_payment.telegram_payment_charge_id;

  await ada.send(`/refund ${charge}`);
  await bot.push({ message: ada.messages.find(({ refunded_payment }) => refunded_payment) });
  await bot.push({ message: receiptOf(ada) });
  await ada.send(`/refund ${charge}`);

  expect(await bot.readStore()).toEqual({ coins: 0 });
  expect(said(ada).at(-1)).toMatch(/CHARGE_ALREADY_REFUNDED/);
});
