// A paged catalogue with a search and a cart, all in one message. The cart is its only state.
import { action, bold, fmt, makeApp } from "tg-ring";
import { notify, refreshScreen, screen, showScreen, wrapScreens } from "tg-ring/scenes";
import { z } from "zod";
import { runExample } from "./run.js";

const PRICES = { Assam: 4, Ceylon: 4, Darjeeling: 7, Genmaicha: 5, Matcha: 12, Oolong: 8, Sencha: 6 };
const PAGE_SIZE = 3;

type Tea = keyof typeof PRICES;
type Shopper = { session: { cart: Tea[] } };

const TEAS = Object.keys(PRICES) as Tea[];
const totalOf = (teas: Tea[]) => teas.reduce((sum, tea) => sum + PRICES[tea], 0);

// A button carries all that its screen needs, down to the page to go back to.
const place = z.object({ page: z.int().min(0).default(0), query: z.string().default("") });
const list = screen("list", place);
const item = screen("item", place.extend({ tea: z.enum(TEAS) }));
const search = screen("search");
const cart = screen("cart");
const add = action("add", z.object({ tea: z.enum(TEAS) }));
const order = action("order");

const views = [
  list.view<Shopper>(({ args: { page, query }, session }) => {
    const found = TEAS.filter((tea) => tea.toLowerCase().includes(query.toLowerCase()));
    const pages = Math.ceil(found.length / PAGE_SIZE);
    const shown = found.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
    return {
      text: shown.length > 0 ? `Teas, page ${page + 1} of ${pages}` : "No tea found.",
      buttons: [
        ...shown.map((tea) => item.button(tea, { tea, page, query })),
        [
          page > 0 && list.button("Previous", { page: page - 1, query }),
          page + 1 < pages && list.button("Next", { page: page + 1, query }),
        ],
        [query ? list.button("All teas") : search.button("Search"), cart.button(`Cart (${session.cart.length})`)],
      ],
    };
  }),

  item.view<Shopper>(({ args: { tea, ...from }, session }) => ({
    text: fmt`${bold(tea)}, $${PRICES[tea]}. In your cart: ${session.cart.filter((other) => other === tea).length}`,
    buttons: [[add.button("Add to cart", { tea }), list.button("Back", from)]],
  })),

  search.view(() => ({ text: "Type a part of the name.", buttons: [list.button("Back")] }), {
    onInput: ({ input }) => showScreen(list, { query: input.slice(0, 50) }),
  }),

  cart.view<Shopper>(({ session }) => {
    const counts = TEAS.map((tea) => ({ tea, count: session.cart.filter((other) => other === tea).length }));
    const lines = counts.filter(({ count }) => count > 0).map(({ tea, count }) => `${count} × ${tea}`);
    return {
      text: lines.length > 0 ? [...lines, `Total: $${totalOf(session.cart)}`].join("\n") : "Your cart is empty.",
      buttons: [[lines.length > 0 && order.button("Order"), list.button("Back")]],
    };
  }),
];

export const app = makeApp(
  [
    ["/start", showScreen(list)],
    [add.pressed, ({ match, session }) => ({ setSession: { cart: [...session.cart, match.tea] }, ...refreshScreen() })],
    [
      order.pressed,
      ({ session }) => {
        // The second of two quick presses finds the cart empty.
        if (session.cart.length === 0) return refreshScreen();
        const thanks = notify(`Thank you! Your order comes to $${totalOf(session.cart)}.`, { expireMs: 60_000 });
        return { setSession: { cart: [] }, ...thanks, ...showScreen(list) };
      },
    ],
  ],
  { session: { initial: { cart: [] as Tea[] } }, middleware: [[wrapScreens, views]] },
);

await runExample(import.meta.url, app);
