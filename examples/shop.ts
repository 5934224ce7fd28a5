// Sells badges for Stars, in the chat and in a Mini App. With BOT_TOKEN and PORT it serves the Mini App too.
import { createServer, type IncomingMessage, type RequestListener } from "node:http";
import {
  action,
  bold,
  type Client,
  chatOf,
  event,
  fmt,
  inlineKeyboard,
  makeApp,
  makeClient,
  on,
  reply,
  userOf,
} from "tg-ring";
import {
  acceptCheckout,
  InitDataError,
  type Invoice,
  invoiceLink,
  refund,
  refuseCheckout,
  replyInvoice,
  verifyInitData,
  wrapPayments,
} from "tg-ring/payments";
import { sqliteStorage } from "tg-ring/sqlite";
import { runExample } from "./run.js";

const catalogue = [
  { payload: "silver", title: "Silver badge", description: "A modest shine.", stars: 10 },
  { payload: "gold", title: "Gold badge", description: "Impossible to miss.", stars: 50 },
] satisfies Invoice[];

const itemOf = (payload: unknown) => catalogue.find((item) => item.payload === payload);

const buy = action<{ payload: string }>("buy");
const shelf = inlineKeyboard(catalogue.map(({ title, payload }) => buy.button(title, { payload })));

export const app = makeApp(
  [
    [
      "/start",
      ({ update }) =>
        reply(update, "Pick a badge. /badges lists yours, and /refund returns the last.", { reply_markup: shelf }),
    ],
    [
      buy.pressed,
      ({ update, match }) => {
        const item = itemOf(match.payload);
        return item ? replyInvoice(update, item) : reply(update, "That badge is no longer for sale.");
      },
    ],
    [
      on("pre_checkout_query"),
      ({ update }) => {
        // An invoice stays payable for ever, so it may be older than the catalogue.
        const { invoice_payload, total_amount, currency } = update.pre_checkout_query;
        const current = currency === "XTR" && itemOf(invoice_payload)?.stars === total_amount;
        return current
          ? acceptCheckout(update)
          : refuseCheckout(update, "That offer has ended. Send /start for today's.");
      },
    ],
    [
      on("successful_payment"),
      ({ update, session }) => {
        const { invoice_payload, telegram_payment_charge_id: charge } = update.message.successful_payment;
        const title = itemOf(invoice_payload)?.title ?? invoice_payload;
        return { ...reply(update, fmt`The ${bold(title)} is yours.`), setSession: [...session, { title, charge }] };
      },
    ],
    ["/badges", ({ update, session }) => reply(update, session.map(({ title }) => title).join("\n") || "None yet.")],
    [
      "/refund",
      ({ update, session }) => {
        const last = session.at(-1);
        if (!last) return reply(update, "There is nothing to refund.");
        return refund(update.message.from.id, last.charge, { onFailure: { name: "refund failed" } });
      },
    ],
    [
      event("refund failed"),
      ({ update }) => reply(update, "The refund was not confirmed. See /badges, and try again."),
    ],
    [
      on("refunded_payment"),
      ({ update, session }) => {
        const refunded = update.message.refunded_payment.telegram_payment_charge_id;
        return {
          ...reply(update, "Your Stars are back."),
          setSession: session.filter(({ charge }) => charge !== refunded),
        };
      },
    ],
  ],
  {
    session: {
      initial: [] as { title: string; charge: string }[],
      // Badges belong to the buyer, whichever chat they ask in. A refund's notice may be from the bot, in the buyer's chat.
      key: ({ update }) => (update.message?.refunded_payment ? chatOf(update) : userOf(update))?.id,
    },
    middleware: [wrapPayments],
  },
);

const page = `<!doctype html>
<meta name="viewport" content="width=device-width">
<title>Badges</title>
<script src="https://telegram.org/js/telegram-web-app.js"></script>
${catalogue.map(({ payload, title }) => `<button value="${payload}">${title}</button>`).join("\n")}
<script>
  const { WebApp } = Telegram;
  for (const button of document.querySelectorAll("button")) button.onclick = async () => {
    const headers = { authorization: "tma " + WebApp.initData };
    const answer = await (await fetch("invoice/" + button.value, { method: "POST", headers })).json();
    answer.link ? WebApp.openInvoice(answer.link) : WebApp.showAlert(answer.error);
  };
</script>`;

/** The Mini App's page, and `POST /invoice/<item>`, which gives a link to whoever Telegram vouches for. */
export function miniApp(client: Client, token: string): RequestListener {
  async function sell({ method, url = "", headers }: IncomingMessage): Promise<[status: number, body: object]> {
    const item = method === "POST" && itemOf(url.match(/^\/invoice\/(\w+)$/)?.[1]);
    if (!item) return [404, { error: "There is no such item." }];
    try {
      verifyInitData(headers.authorization?.replace(/^tma /, "") ?? "", token, { maxAgeMs: 3_600_000 });
      return [200, { link: await client.invoke(invoiceLink(item)) }];
    } catch (error) {
      if (error instanceof InitDataError) return [401, { error: error.message }];
      console.error(error);
      return [502, { error: "The invoice could not be made. Try again." }];
    }
  }

  return async (request, response) => {
    if (request.method === "GET")
      return void response.writeHead(200, { "content-type": "text/html; charset=utf-8" }).end(page);
    const [status, body] = await sell(request);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  };
}

const { BOT_TOKEN, PORT } = process.env;
// Real purchases, and the record that each was credited, have to outlive the process.
const server = await runExample(import.meta.url, app, BOT_TOKEN ? { storage: sqliteStorage("shop.db") } : {});
if (server && BOT_TOKEN && PORT) {
  const site = createServer(miniApp(makeClient(), BOT_TOKEN)).listen(Number(PORT));
  await server.done.finally(() => site.close());
}
