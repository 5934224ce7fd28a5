import { makeApp, webhook } from "tg-ring";
import { expect, test } from "vitest";
import { setUp } from "../serving.js";

test.each([
  [{ storge: {} }, /no option "storge".*storage/],
  [{ allowed_updates: [] }, /no option "allowed_updates".*updateOpts/],
  [{ logger: { info() {} } }, /logger must have the functions debug, info, warn, error/],
])("a server refuses %j", async (options, message) => {
  const { start } = await setUp();
  await expect(start(makeApp([]), options)).rejects.toThrow(message);
  await expect(start(makeApp([]), { ...options, secretToken: "s" }, webhook)).rejects.toThrow(message);
});

test.each([
  [{ store: { n: 0 } }, /store has no option "n".*under initial/],
  [{ store: "bot.edn" }, /store takes an object of options: initial, path, atom/],
  [{ store: { atom: 7 } }, /atom must be an object/],
  [{ session: { path: "a.edn" } }, /session has no option "path".*storage/],
])("an app refuses %j", (options, message) => {
  expect(() => makeApp([], options)).toThrow(message);
});

test("an app called without a client says so", async () => {
  const { update } = await setUp();
  await expect(makeApp([])({ update: update(1, "hi") })).rejects.toThrow("`client` is missing");
});
