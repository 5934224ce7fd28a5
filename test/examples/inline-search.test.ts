import { STATUS_CODES } from "node:http";
import { expect, test } from "vitest";
import { app } from "../../examples/inline-search.js";
import { start } from "../testing/kit/setup.js";

test("a search finds by word, and its result can be sent", async () => {
  const { ada } = await start(app);
  expect(await ada.inline(" TEAPOT")).toMatchObject([{ id: "418" }]);
  await ada.send("/start");
  const { results } = await ada.press("Try it");
  expect((await ada.choose(results[0])).text).toBe(`HTTP 418 ${STATUS_CODES[418]}`);
});

test("scrolling reaches every status once", async () => {
  const { bot, ada } = await start(app);
  const ids = [];
  let offset = "";
  do {
    ids.push(...(await ada.inline("", { offset })).map(({ id }) => id));
    offset = String(bot.calls.findLast(({ method }) => method === "answerInlineQuery").params.next_offset ?? "");
  } while (offset);
  expect(ids).toEqual(Object.keys(STATUS_CODES));
});
