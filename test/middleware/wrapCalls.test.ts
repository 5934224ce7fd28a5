import {
  action,
  answerCallback,
  answerInline,
  article,
  inlineKeyboard,
  makeApp,
  on,
  reply,
  wrapCalls,
  wrapInvoke,
} from "tg-ring";
import { expect, test } from "vitest";
import { ada, direct, message, press, serve } from "../router/predicates/updates.js";

const keyboard = (...data) => inlineKeyboard(data.map((callback_data) => ({ text: "Go", callback_data })));
const dataIn = ({ reply_markup }) => reply_markup.inline_keyboard.flat().map((button) => button.callback_data);

/** Answers a message with a button that carries its text, and a press with its data. */
const mirror = ({ update }) =>
  update.message
    ? reply(update, "Here", { reply_markup: keyboard(update.message.text) })
    : reply(update, update.callback_query.data);

test("long text goes out in parts, and the caller gets the handler's response as it was", async () => {
  const update = message("hi");
  const response = reply(update, "word ".repeat(1000), { reply_markup: keyboard("x".repeat(65)) });
  const copy = structuredClone(response);
  const app = makeApp([[on("text"), () => response]]);
  const { client, paramsOf } = await direct(app);

  expect(await app({ update, client })).toEqual(copy);
  expect(paramsOf("sendMessage").map((params) => "reply_markup" in params)).toEqual([false, true]);
});

test.each([
  ["x".repeat(64), false],
  ["x".repeat(65), true],
  ["é".repeat(33), true],
])("the payload %s is stored only if it is over 64 bytes, and comes back whole", async (payload, stored) => {
  const { send, texts } = await direct(wrapInvoke(wrapCalls(mirror)));
  const [key] = dataIn((await send(message(payload)))[0].params);
  expect(key !== payload).toBe(stored);
  expect(Buffer.byteLength(key)).toBeLessThanOrEqual(64);
  expect(await texts(press(key))).toEqual([payload]);
});

test("buttons in inline results are shortened too", async () => {
  const reply_markup = keyboard("short", "y".repeat(200));
  const search = ({ update }) => answerInline(update, [article("1", "One", "One", { reply_markup })]);
  const { send, texts } = await direct(makeApp([[on("inline_query"), search]], { notFound: mirror }));
  const [call] = await send({ update_id: 1, inline_query: { id: "1", from: ada, query: "", offset: "" } });
  const [short, key] = dataIn(call.params.results[0]);
  expect([short, key.length <= 64]).toEqual(["short", true]);
  expect(await texts(press(key))).toEqual(["y".repeat(200)]);
});

test("a press after the payload has expired is answered and reaches no handler", async () => {
  const { send, texts } = await direct(wrapInvoke(wrapCalls(mirror, { payloadTtlMs: 1, staleText: "Too late" })));
  const [key] = dataIn((await send(message("z".repeat(100))))[0].params);
  await expect.poll(() => texts(press(key))).toEqual(["Too late"]);
});

test("a press is answered once: by the response if it does, and otherwise first", async () => {
  const [own, silent] = [action("own"), action("silent")];
  const { send } = await direct(
    makeApp([
      [own.pressed, ({ update }) => ({ ops: [reply(update, "Done"), answerCallback(update, "Mine")] })],
      [silent.pressed, ({ update }) => reply(update, "Done")],
    ]),
  );
  const made = async (data) => (await send(press(data))).map(({ method, params }) => params.text ?? method);
  expect(await made("own")).toEqual(["Done", "Mine"]);
  expect(await made("silent")).toEqual(["answerCallbackQuery", "Done"]);
  expect(await made("no route")).toEqual(["answerCallbackQuery"]);
});

test("a failed automatic answer skips nothing and is not reported", async () => {
  const { tg, push, said, errors } = await serve(makeApp([], { notFound: mirror }));
  tg.fault({ method: "answerCallbackQuery", status: 400, description: "Bad Request: query is too old" });
  push(press("late"));
  await expect.poll(said).toEqual(["late"]);
  expect(errors).toEqual([]);
});

test("a failing call does not leave the spinner on", async () => {
  const { tg, push, paramsOf, errors } = await serve(makeApp([], { notFound: mirror }));
  tg.fault({ method: "sendMessage", status: 400 });
  push(press("a"));
  await expect.poll(() => errors).toHaveLength(1);
  expect(paramsOf("answerCallbackQuery")).toHaveLength(1);
});
