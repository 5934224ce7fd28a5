import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyFolder, run } from "../process.js";

const BOT = "test/testing/terminal/bot.ts";

test("buttons, inline queries and files can be typed, and each change to the chat is printed once", async () => {
  const cwd = emptyFolder();
  writeFileSync(join(cwd, "a b.txt"), "12345");
  const typed = [
    "/buttons",
    "[Edit]",
    "/buttons",
    "[Drop]",
    "[Drop]",
    "/keys",
    "[Close]",
    "@test_bot tea",
    ":file a b.txt",
    "/draft",
    "[Stop]",
  ];
  const { lines } = await run(BOT, { cwd, input: typed.join("\n") });
  expect(lines).toEqual([
    "Test Bot: Pick",
    "  [Edit] [Drop]",
    "(edited) Test Bot: Picked",
    "(toast) Done",
    "Test Bot: Pick",
    "  [Edit] [Drop]",
    "(deleted) Test Bot: Pick",
    "Test Bot: [Drop]",
    "Test Bot: Keys",
    "Reply keyboard:",
    "  [Close]",
    "Test Bot: Closed",
    "(reply keyboard removed)",
    "(article) About tea",
    "Test Bot: 5 bytes",
    "(draft) Once",
    "  [Stop]",
    "Test Bot: Stopped",
  ]);
});

test("failures go to stderr, the chat goes on, and text cannot drive the terminal", async () => {
  const input = ["/boom", "x".repeat(5000), ":file absent.txt", "a\x1b[2Jb\x9bc"].join("\n");
  const { code, lines, stderr } = await run(BOT, { input });
  expect(stderr).toMatch(/failed: Error: boom.*at most 4096 characters.*absent\.txt/s);
  expect([code, lines]).toEqual([0, [expect.stringMatching(/^Test Bot: a\P{Cc}?\[2Jb\P{Cc}?c$/u)]]);
});

test("a timer fires while the input is open, and one still waiting does not outlast it", async () => {
  const running = run(BOT);
  running.child.stdin.write("/never\n/soon\n");
  await once(running.child.stdout, "data");
  running.child.stdin.end();
  expect(await running).toMatchObject({ code: 0, lines: ["Test Bot: Ring"] });
});
