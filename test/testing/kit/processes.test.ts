import { expect, test } from "vitest";
import { run } from "../process.js";

test("the kit works under node:test, and leaves nothing that keeps the process alive", async () => {
  const { code, lines } = await run("test/testing/kit/under-node.ts");
  expect(lines).toContainEqual(expect.stringMatching(/ pass 1\b/));
  expect(code).toBe(0);
});

test("no other entry point loads any of src/testing", async () => {
  const { lines } = await run("test/testing/kit/list-modules.ts");
  expect(lines).toContainEqual(expect.stringContaining("/src/engine/engine.ts"));
  expect(lines.filter((url) => url.includes("/src/testing/"))).toEqual([]);
});
