import { action, makeApp, reply, upload } from "tg-ring";
import { notify, refreshScreen, screen, showScreen, wrapScreens } from "tg-ring/scenes";
import { z } from "zod";

export const home = screen("home");
export const page = screen("page", z.object({ n: z.number() }));
export const photo = screen("photo");
export const film = screen("film");
export const rename = screen("rename");
const count = action("count");

/** Every screen has every button, so that any can follow any. */
export const buttons = [
  [home.button("Home"), page.button("One", { n: 1 }), page.button("Two", { n: 2 })],
  [photo.button("Photo"), film.button("Film"), rename.button("Rename"), count.button("Count")],
];
const file = upload({ data: new Uint8Array([1, 2, 3]), name: "file" });

function onInput({ input }) {
  if (input === "bad") return { ...notify("Not that"), ...refreshScreen() };
  return input === "quiet" ? undefined : { setSession: (old) => ({ ...old, name: input }), ...showScreen(home) };
}

export const views = [
  home.view(({ session }) => ({ text: `${session.name} ${session.n}`, buttons })),
  page.view(({ args }) => ({ text: `Page ${args.n}`, buttons })),
  photo.view(() => ({ text: "A photo", media: { type: "photo", media: file }, buttons })),
  film.view(() => ({ text: "A film", media: { type: "video", media: file }, buttons })),
  rename.view(() => ({ text: "New name?", buttons }), { onInput }),
];

export function appOf(routes = [], { list = views, before = [], after = [] } = {}) {
  return makeApp(
    [
      ...routes,
      ["/start", showScreen(home)],
      [count.pressed, () => ({ setSession: (old) => ({ ...old, n: old.n + 1 }), ...refreshScreen() })],
      [/./, ({ update }) => reply(update, "App")],
    ],
    { session: { initial: { name: "Home", n: 0 } }, middleware: [...before, [wrapScreens, list], ...after] },
  );
}
