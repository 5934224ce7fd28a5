// Bots written for other frameworks run unchanged, given only the emulator's address.
import { once } from "node:events";
import { createServer } from "node:http";
import { Bot, InlineKeyboard, InputFile, webhookCallback } from "grammy";
import { Markup, Telegraf } from "telegraf";
import { expect, onTestFinished, test } from "vitest";
import { setup } from "./setup.js";

const invoice = {
  title: "Tea",
  description: "A cup",
  payload: "tea",
  currency: "XTR",
  prices: [{ label: "Tea", amount: 5 }],
};
const article = (text) => ({
  type: "article",
  id: "1",
  title: text,
  input_message_content: { message_text: text },
  reply_markup: { inline_keyboard: [[{ text: "Go", callback_data: "go" }]] },
});
const shout = async (url) => Buffer.from((await (await fetch(url)).text()).toUpperCase());

function grammy(tg) {
  const bot = new Bot(tg.token, { client: { apiRoot: tg.url } });
  const reply_markup = new InlineKeyboard().text("Go", "go");
  bot.command("start", (ctx) => ctx.reply("<b>Hello</b>", { parse_mode: "HTML", reply_markup }));
  bot.callbackQuery("go", (ctx) => ctx.answerCallbackQuery("Going").then(() => ctx.editMessageText("Gone")));
  bot.on(":document", async (ctx) => {
    const bytes = await shout(`${tg.url}/file/bot${tg.token}/${(await ctx.getFile()).file_path}`);
    await ctx.replyWithMediaGroup(
      ["a.txt", "b.txt"].map((name) => ({ type: "document", media: new InputFile(bytes, name) })),
    );
  });
  bot.on("inline_query", (ctx) => ctx.answerInlineQuery([article(ctx.inlineQuery.query)]));
  bot.command("buy", (ctx) => ctx.replyWithInvoice(...Object.values(invoice)));
  bot.on("pre_checkout_query", (ctx) => ctx.answerPreCheckoutQuery(true));
  bot.on(":successful_payment", (ctx) => ctx.refundStarPayment());
  return {
    bot,
    poll: () => ({ running: bot.start(), stop: () => bot.stop() }),
    listener: () => webhookCallback(bot, "http", { secretToken: "s3cret" }),
  };
}

function telegraf(tg) {
  // Telegraf's own agent speaks only HTTPS.
  const bot = new Telegraf(tg.token, { telegram: { apiRoot: tg.url, agent: undefined } });
  bot.start((ctx) => ctx.replyWithMarkdownV2("*Hello*", Markup.inlineKeyboard([Markup.button.callback("Go", "go")])));
  bot.action("go", (ctx) => ctx.answerCbQuery("Going").then(() => ctx.editMessageText("Gone")));
  bot.on("document", async (ctx) => {
    const source = await shout(await ctx.telegram.getFileLink(ctx.message.document.file_id));
    await ctx.replyWithMediaGroup(
      ["a.txt", "b.txt"].map((filename) => ({ type: "document", media: { source, filename } })),
    );
  });
  bot.on("inline_query", (ctx) => ctx.answerInlineQuery([article(ctx.inlineQuery.query)]));
  bot.command("buy", (ctx) => ctx.replyWithInvoice(invoice));
  bot.on("pre_checkout_query", (ctx) => ctx.answerPreCheckoutQuery(true));
  bot.on("successful_payment", (ctx) =>
    ctx.telegram.callApi("refundStarPayment", { user_id: ctx.from.id, ...ctx.message.successful_payment }),
  );
  return {
    poll: () => ({ running: bot.launch(), stop: () => bot.stop() }),
    listener: () => bot.webhookCallback("/", { secretToken: "s3cret" }),
  };
}

function polling(framework) {
  const { running, stop } = framework.poll();
  onTestFinished(() => Promise.all([stop(), running]));
}

async function webhook(framework, call) {
  const server = createServer(framework.listener());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  await call("setWebhook", { url: `http://127.0.0.1:${server.address().port}/`, secret_token: "s3cret" });
}

const cases = [grammy, telegraf].flatMap((make) => [polling, webhook].map((run) => [make.name, run.name, make, run]));

test.each(cases)("a %s bot runs by %s", async (_framework, _way, make, run) => {
  const { tg, ada, call } = await setup();
  const last = () => ada.messages.at(-1);
  await run(make(tg), call);

  await ada.send("/start");
  await expect.poll(last).toMatchObject({ text: "Hello", entities: [{ type: "bold" }] });
  await ada.press("Go");
  await expect.poll(last).toMatchObject({ text: "Gone" });
  await expect.poll(() => ada.toasts).toEqual([{ text: "Going" }]);

  await ada.sendDocument("quiet", { filename: "note.txt" });
  await expect.poll(last).toMatchObject({ document: { file_name: "b.txt" }, media_group_id: expect.any(String) });
  expect(String(tg.file(last().document.file_id).bytes)).toBe("QUIET");

  const [result] = await ada.inline("cats");
  expect(await ada.choose(result)).toMatchObject({ text: "cats", via_bot: { id: tg.me.id } });
  await ada.press("Go");
  await expect.poll(last).toMatchObject({ text: "Gone", from: { id: ada.id } });

  await ada.send("/buy");
  await expect.poll(last).toMatchObject({ invoice: { total_amount: 5 } });
  const { message } = await ada.pay();
  await expect.poll(last).toMatchObject({ from: { is_bot: true }, refunded_payment: { total_amount: 5 } });
  expect(tg.calls.filter(({ error }) => error)).toEqual([]);
  expect(await call("refundStarPayment", { user_id: ada.id, ...message.successful_payment })).toMatch(
    /ALREADY_REFUNDED/,
  );
});

test("a checkout with shipping adds its price, and the bot may decline", async () => {
  const { tg, ada, call } = await setup();
  const framework = grammy(tg);
  const shipping_options = [{ id: "post", title: "Post", prices: [{ label: "Post", amount: 2 }] }];
  framework.bot.on("shipping_query", (ctx) =>
    ctx.answerShippingQuery(ctx.shippingQuery.shipping_address.country_code === "GB", {
      shipping_options,
      error_message: "Too far",
    }),
  );
  polling(framework);
  const link = await call("createInvoiceLink", { ...invoice, currency: "GBP", provider_token: "t", is_flexible: true });
  expect(await ada.pay(link, { shipping_address: { country_code: "AQ" } })).toEqual({ ok: false, error: "Too far" });
  expect((await ada.pay(link)).message.successful_payment).toMatchObject({
    total_amount: 7,
    shipping_option_id: "post",
  });
});
