import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { makeClient } from "tg-ring";
import { invoiceLink } from "tg-ring/payments";
import { expect, onTestFinished, test, vi } from "vitest";
import { app, miniApp } from "../../examples/shop.js";
import { start } from "../ops/setup.js";

const answerTo = async (user, text) => {
  await user.send(text);
  return user.messages.at(-1).text;
};

async function buy(user, title) {
  await user.send("/start");
  await user.press(title);
  return user.pay();
}

const clientOf = ({ emulator }) => makeClient({ token: emulator.token, baseUrl: emulator.url });

test("a badge is bought once, kept for its buyer in any chat, and refunded", async () => {
  const { bot, ada, bob } = await start(app);
  await buy(ada, "Silver badge");
  const { message } = await buy(ada, "Gold badge");
  expect(ada.messages.at(-1).text).toBe("The Gold badge is yours.");

  await bot.restart();
  await bot.push({ message });
  expect(await answerTo(ada.in(bot.group("Club", { members: [ada] })), "/badges")).toBe("Silver badge\nGold badge");
  expect(await answerTo(bob, "/refund")).toBe("There is nothing to refund.");

  expect(await answerTo(ada, "/refund")).toBe("Your Stars are back.");
  expect(await answerTo(ada, "/badges")).toBe("Silver badge");
  expect(await clientOf(bot).invoke({ op: "getMyStarBalance" })).toEqual({ amount: 10 });
});

test("a refund's notice counts when it is from the bot", async () => {
  const { bot, ada } = await start(app);
  const { successful_payment, ...message } = (await buy(ada, "Gold badge")).message;
  await bot.push({ message: { ...message, from: bot.emulator.me, refunded_payment: successful_payment } });
  expect(await answerTo(ada, "/badges")).toBe("None yet.");
});

test("a refund that fails keeps the badge", async () => {
  const { bot, ada } = await start(app);
  await buy(ada, "Gold badge");
  bot.emulator.answer("refundStarPayment", () => Promise.reject(new Error("BALANCE_TOO_LOW")));
  expect(await answerTo(ada, "/refund")).toMatch(/not confirmed/);
  expect(await answerTo(ada, "/badges")).toBe("Gold badge");
});

test("an invoice at an old price is refused", async () => {
  const { bot, ada } = await start(app);
  const link = await clientOf(bot).invoke(
    invoiceLink({ title: "Gold", description: "Old", payload: "gold", stars: 1 }),
  );
  expect(await ada.pay(link)).toEqual({ ok: false, error: expect.stringMatching(/offer has ended/) });
});

async function opened() {
  const { bot, ada } = await start(app);
  const site = createServer(miniApp(clientOf(bot), bot.emulator.token)).listen(0, "127.0.0.1");
  onTestFinished(() => void site.close().closeAllConnections());
  await once(site, "listening");
  const url = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
  async function order(item, initData?) {
    const headers = initData === undefined ? {} : { authorization: `tma ${initData}` };
    const response = await fetch(`${url}/invoice/${item}`, { method: "POST", headers });
    return { status: response.status, ...((await response.json()) as { link?: string }) };
  }
  return { bot, ada, url, order };
}

test("the Mini App lists the badges, and sells one", async () => {
  const { ada, url, order } = await opened();
  expect(await (await fetch(url)).text()).toContain('<button value="gold">Gold badge</button>');

  await ada.pay((await order("gold", ada.initData())).link);

  expect(await answerTo(ada, "/badges")).toBe("Gold badge");
});

test("the Mini App makes no invoice without fresh, true initData and a known item", async () => {
  const { bot, ada, order } = await opened();
  const stale = ada.initData({ auth_date: `${bot.now / 1000 - 3601}` });

  expect([
    await order("gold"),
    await order("gold", ada.initData().replace("Ada", "Eve")),
    await order("gold", stale),
    await order("tin", ada.initData()),
  ]).toMatchObject([
    { status: 401, error: expect.stringMatching(/missing/) },
    { status: 401, error: expect.stringMatching(/wrong hash/) },
    { status: 401, error: expect.stringMatching(/expired/) },
    { status: 404 },
  ]);
  expect(bot.calls.map(({ method }) => method)).not.toContain("createInvoiceLink");
});

test("the Mini App says when Telegram makes no invoice", async () => {
  const { bot, ada, order } = await opened();
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  bot.emulator.answer("createInvoiceLink", () => Promise.reject(new Error("no")));

  expect(await order("gold", ada.initData())).toMatchObject({ status: 502 });
  expect(logged).toHaveBeenCalledOnce();
});
