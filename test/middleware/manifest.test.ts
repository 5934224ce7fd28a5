import {
  decorate,
  makeApp,
  on,
  wrapAdmin,
  wrapAuth,
  wrapCatch,
  wrapLog,
  wrapRateLimit,
  wrapTyping,
  wrapUsers,
  wrapWhen,
} from "tg-ring";
import { wrapI18n } from "tg-ring/i18n";
import { wrapPayments } from "tg-ring/payments";
import { wrapScenes, wrapScreens } from "tg-ring/scenes";
import { expect, test } from "vitest";
import { startLogged } from "./logged.js";

test.each(
  Object.entries({
    wrapAdmin,
    wrapLog,
    wrapPayments,
    wrapRateLimit,
    wrapTyping,
    wrapUsers,
    decorate: decorate({}),
    wrapAuth: wrapAuth(() => {}),
    wrapCatch: wrapCatch(() => {}),
    wrapWhen: wrapWhen(on("text"), (handler) => (request) => handler(request)),
    wrapI18n: (app) => wrapI18n(app, { texts: { en: { a: "a" } } }),
    wrapScenes: (app) => wrapScenes(app, []),
    wrapScreens: (app) => wrapScreens(app, []),
  }),
)("a server knows the app inside %s before its first update", async (_, wrap) => {
  const { errors } = await startLogged(wrap(makeApp([["/a", { adminOnly: true, handler() {} }]])));
  expect(errors).toEqual([expect.stringContaining("adminOnly")]);
});
