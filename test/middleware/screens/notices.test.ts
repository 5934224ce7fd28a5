import { combine } from "tg-ring";
import { notify } from "tg-ring/scenes";
import { expect, test } from "vitest";
import { fromBot, said, sendAll, start } from "../scenes/setup.js";
import { appOf, page } from "./setup.js";

const DAYS_3 = 3 * 24 * 3_600_000;
const routes = [
  ["/both", () => combine(notify("Lasting", { closeText: "OK" }), notify("Brief", { expireMs: 1000 }))],
  ["/brief", notify("Brief", { expireMs: 1000 })],
  ["/link", notify("New page", { buttons: [page.button("Open", { n: 7 })] })],
];

test("notices stand beside the main message until they are closed or expire, also after a restart", async () => {
  const { bot, ada } = await start(appOf(routes));
  await sendAll(ada, "/start", "/both");
  await ada.press("One");
  await bot.advance(999);
  expect(said(ada)).toEqual(["Page 1", "Lasting", "Brief"]);
  await bot.restart();
  await bot.advance(1);
  expect(said(ada)).toEqual(["Page 1", "Lasting"]);
  await ada.press("OK");
  expect(said(ada)).toEqual(["Page 1"]);
});

test("closing drops the timer, and closing twice or expiring when deleted is no error", async () => {
  const { bot, ada } = await start(appOf(routes));
  await ada.send("/brief");
  const [message] = fromBot(ada);
  await Promise.all([ada.press("Close", { message }), ada.press("Close", { message })]);
  expect([said(ada), bot.timers]).toEqual([[], []]);
  await ada.send("/brief");
  await ada.delete(fromBot(ada)[0]);
  await bot.advance(1000);
  expect(await bot.server.parked()).toEqual([]);
});

test("a notice can open a screen, and one too old to delete loses its buttons", async () => {
  const { bot, ada } = await start(appOf(routes));
  await sendAll(ada, "/start", "/link");
  await ada.press("Open");
  await bot.advance(DAYS_3);
  await ada.press("Close");
  expect([said(ada), fromBot(ada)[0].reply_markup]).toEqual([["New page", "Page 7"], undefined]);
});

test("the close button's data deletes no other message", async () => {
  const { ada } = await start(appOf(routes));
  await sendAll(ada, "/start", "/brief");
  const [main, notice] = fromBot(ada);
  await ada.press("Close", { message: { ...main, reply_markup: notice.reply_markup } });
  expect(said(ada)).toEqual(["Home 0", "Brief"]);
});

test("a supergroup keeps its screen, and no message of it is taken for one of the group that it was", async () => {
  const { bot, ada } = await start(appOf(routes));
  const group = bot.group("Tea", { admins: [ada], bot: "administrator" });
  await sendAll(ada.in(group), "/start", "/brief");
  await ada.in(group).press("Rename");
  await group.upgrade();
  const before = bot.calls.length;
  const typed = await ada.in(group).send("Club");
  await bot.advance(1000);
  expect(said(group)).toEqual(["Club 0"]);
  const touched = bot.calls.slice(before).flatMap(({ params }) => params.message_id ?? []);
  expect(touched).toEqual([typed.message_id]);
});
