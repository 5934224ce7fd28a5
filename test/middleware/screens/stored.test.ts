// Every later release must read these. Add to them, and change nothing.
import { notify } from "tg-ring/scenes";
import { expect, test } from "vitest";
import { fromBot, start } from "../scenes/setup.js";
import { appOf } from "./setup.js";

test("what screens store, and what their timers and buttons carry", async () => {
  const { bot, ada } = await start(appOf([["/brief", notify("Brief", { expireMs: 1000 })]]));
  await ada.send("/start");
  await ada.press("Rename");
  await ada.send("/brief");
  const [main, notice] = fromBot(ada);
  expect(await bot.read(`screen:${ada.id}`)).toEqual({
    target: { name: "rename", args: {} },
    inputFrom: ada.id,
    messageId: main.message_id,
    hasMedia: false,
    sends: 1,
    sending: false,
  });
  const name = "tg-ring:screen-notice-expired";
  expect(bot.timers).toMatchObject([{ name, data: notice.message_id, key: `${name}:${notice.message_id}` }]);
  const dataOf = ({ reply_markup }) => reply_markup.inline_keyboard[0].map(({ callback_data }) => callback_data);
  expect([dataOf(main), dataOf(notice)]).toEqual([["~s/home", '~s/page:{"n":1}', '~s/page:{"n":2}'], ["~close"]]);
});

test("the events of screens, which may be waiting in a storage during an upgrade", async () => {
  const events = new Map();
  const wrapListen = (handler) => (request) => {
    const { event } = request.update;
    if (event) events.set(event.name, typeof event.data);
    return handler(request);
  };
  const { bot, ada } = await start(appOf([["/brief", notify("Brief", { expireMs: 1000 })]], { before: [wrapListen] }));
  await Promise.all([ada.send("/start"), ada.send("/start")]);
  const [message] = fromBot(ada);
  await ada.delete(message);
  await ada.press("One", { message });
  await ada.send("/brief");
  expect(Object.fromEntries(events)).toEqual({
    "tg-ring:screen-sent": "undefined",
    "tg-ring:screen-redraw": "number",
    "tg-ring:screen-edit-failed": "number",
    "tg-ring:screen-undeletable": "number",
    "tg-ring:screen-notice-sent": "number",
  });
  expect(await bot.server.parked()).toEqual([]);
});
