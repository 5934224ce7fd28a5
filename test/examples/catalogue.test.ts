import { expect, test } from "vitest";
import { app } from "../../examples/catalogue.js";
import { fromBot, said, start } from "../middleware/scenes/setup.js";

const labelsOf = (user) =>
  fromBot(user)[0]
    .reply_markup.inline_keyboard.flat()
    .map(({ text }) => text);

async function pressAll(user, ...labels) {
  for (const label of labels) await user.press(label);
}

test("paging, the cart and an order all happen in one message", async () => {
  const { bot, ada } = await start(app);
  await ada.send("/start");
  await pressAll(ada, "Next", "Matcha", "Add to cart", "Add to cart");
  expect(said(ada)).toEqual(["Matcha, $12. In your cart: 2"]);
  await pressAll(ada, "Back", "Next");
  expect([said(ada), labelsOf(ada)]).toEqual([["Teas, page 3 of 3"], ["Sencha", "Previous", "Search", "Cart (2)"]]);
  await pressAll(ada, "Sencha", "Add to cart", "Back", "Cart (3)");
  expect(said(ada)).toEqual(["2 × Matcha\n1 × Sencha\nTotal: $30"]);

  const [message] = fromBot(ada);
  await Promise.all([ada.press("Order", { message }), ada.press("Order", { message })]);
  expect(said(ada)).toEqual(["Teas, page 1 of 3", "Thank you! Your order comes to $30."]);
  await bot.advance(60_000);
  await ada.press("Cart (0)");
  expect(said(ada)).toEqual(["Your cart is empty."]);
});

test("a search is typed, and its results are what Back returns to", async () => {
  const { ada } = await start(app);
  await ada.send("/start");
  await ada.press("Search");
  await ada.send("CHA");
  await pressAll(ada, "Genmaicha", "Back");
  expect(labelsOf(ada)).toEqual(["Genmaicha", "Matcha", "Sencha", "All teas", "Cart (0)"]);
  await pressAll(ada, "All teas", "Search");
  await ada.send("coffee");
  expect(ada.messages.map(({ text }) => text)).toEqual(["/start", "No tea found."]);
});
