// Importing this gives a test file a Chromium, or skips its tests.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, type BrowserContextOptions, chromium } from "playwright-core";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";

const { CHROMIUM_PATH, PATH = "", REQUIRE_BROWSER } = process.env;
const names = CHROMIUM_PATH ? [CHROMIUM_PATH] : ["chromium", "chromium-browser", "google-chrome"];
const executablePath = names
  .flatMap((name) => (/[\\/]/.test(name) ? name : PATH.split(delimiter).map((folder) => join(folder, name))))
  .find(existsSync);
const MISSING = "No Chromium was found. Put it on PATH, or set CHROMIUM_PATH.";

let browser: Browser;
beforeAll(async () => {
  if (executablePath) browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  else if (REQUIRE_BROWSER === "1") throw new Error(MISSING);
  // Some reporters hide what goes through `console`.
  else process.stderr.write(`\nSKIPPED: the playground's browser tests. ${MISSING}\n`);
});
beforeEach(({ skip }) => skip(!executablePath, MISSING));
afterAll(() => browser?.close());

export async function open(url: string, options?: BrowserContextOptions) {
  const page = await browser.newPage(options);
  const faults: string[] = [];
  page.on("pageerror", ({ message }) => faults.push(message));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true }).last();
  await button("Start").waitFor();
  return {
    page,
    button,
    shows: (selector: string, hasText: string | RegExp) => page.locator(selector, { hasText }).first().waitFor(),
    async say(text: string) {
      await page.getByRole("textbox", { name: "Message" }).fill(text);
      await page.keyboard.press("Enter");
    },
  };
}
