import { expect, test } from "vitest";
import { root, tsc } from "../promises/build.js";

test("an app's own middleware can declare `tasks` in Effects", () => {
  expect(tsc(root, "-p", "test/types/apart")).toBe("");
});
