import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readEdn } from "tg-ring";
import { startEmulator } from "tg-ring/testing";
import { expect, onTestFinished, test } from "vitest";
import { said } from "../testing/kit/setup.js";
import { emptyFolder, run } from "../testing/process.js";

test("with no token it answers piped lines, ends with them, and counts on in the next run", async () => {
  const cwd = emptyFolder();
  const first = await run("examples/start.ts", { cwd, input: "/start\n/help\n\n/count\r\n/count\n<b>é</b> [x]" });
  expect(first.lines).toEqual([
    expect.stringMatching(/^Test Bot: Hello!/),
    "Test Bot: /help - List the commands",
    "  /count - Add one to the count",
    "Test Bot: 1",
    "Test Bot: 2",
    "Test Bot: <b>é</b> [x]",
  ]);
  expect([first.code, readEdn(join(cwd, "bot.edn"))]).toEqual([0, { count: 2 }]);
  expect(await run("examples/start.ts", { cwd, input: "/count\n" })).toMatchObject({ code: 0, lines: ["Test Bot: 3"] });
});

test("it ends at once on empty input", async () => {
  expect(await run("examples/start.ts", { input: "" })).toMatchObject({ code: 0, lines: [] });
});

test("a broken file is named, and left as it is", async () => {
  const cwd = emptyFolder();
  writeFileSync(join(cwd, "bot.edn"), "{:count 4");
  const { code, stderr } = await run("examples/start.ts", { cwd, input: "/count\n" });
  expect([code, readFileSync(join(cwd, "bot.edn"), "utf8")]).toEqual([1, "{:count 4"]);
  expect(stderr).toContain("bot.edn");
});

test("with a token it polls the Bot API, whatever its input does, until a signal", async () => {
  const tg = await startEmulator();
  onTestFinished(tg.stop);
  const running = run("examples/start.ts", { input: "", env: { BOT_TOKEN: tg.token, BOT_API_URL: tg.url } });
  await tg.user("Ada").send("/count");
  await expect.poll(() => said(tg.user("Ada")), { timeout: 50_000 }).toEqual(["1"]);
  running.child.kill("SIGTERM");
  expect((await running).code).toBe(0);
});
