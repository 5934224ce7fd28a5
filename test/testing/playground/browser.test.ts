import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { open } from "./browser.js";
import { botWith, project, ROOT } from "./setup.js";

const DEMO = join(ROOT, "examples/demo.ts");
const playDemo = () => project().play(DEMO);

test("the demo is a messenger, with each update explained beside it", async () => {
  const { page, button, shows, say } = await open((await playDemo()).url);

  await button("Start").click();
  await shows(".bubble strong", "Ada");
  await page.locator("#keyboard").getByText("/count").click();
  await button("+1").click();
  await shows(".bubble", /Count: 1edited/);
  await button("+1").click();
  await shows(".trace[open]", /Pressed “\+1”.*route \d.*count: 1 → 2.*editMessageText/);

  await button("Menu").click();
  await button(/^\/photo A photo/).click();
  await expect.poll(() => page.locator("img.photo").evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);
  await say("milk");
  await say("/notes");
  const [download] = await Promise.all([page.waitForEvent("download"), page.locator("a.file").click()]);
  expect([download.suggestedFilename(), readFileSync(await download.path(), "utf8")]).toEqual(["notes.txt", "milk"]);

  await say("/remind tea");
  await button("Fire remind now").click();
  await shows(".bubble", "Reminder: tea");
  await say("/tip");
  await button(/^Pay/).click();
  await page.getByRole("dialog").getByRole("button", { name: /^Pay/ }).click();
  await shows(".notice", "Ada paid ★ 5");

  await button("Bob in Friends").click();
  await say("/wave");
  await button("Ada in Friends").click();
  await shows(".message:not(.own)", /^Bob\/wave/);
  await shows(".bubble", "Bob waves");

  await button("Start over").click();
  await button("Clear everything").click();
  await shows(".welcome", "No messages yet");
});

test("it works by keyboard alone at phone width, in light and dark", async () => {
  const { page, button, shows } = await open((await playDemo()).url, { viewport: { width: 320, height: 640 } });
  async function tabTo(target: ReturnType<typeof button>, key = "Tab") {
    const isFocused = () => target.evaluate((element) => element === document.activeElement);
    for (let presses = 0; !(await isFocused()); presses++) {
      expect(presses).toBeLessThan(60);
      await page.keyboard.press(key);
    }
  }
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);

  await tabTo(button("Start"));
  await page.keyboard.press("Enter");
  await button("Menu").waitFor();
  await tabTo(page.getByRole("textbox", { name: "Message" }));
  await page.keyboard.type("/cou");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await tabTo(button("+1"), "Shift+Tab");
  // The second press needs the focus to have survived the edit.
  for (const count of [1, 2]) {
    await page.keyboard.press("Enter");
    await shows(".bubble", `Count: ${count}`);
  }
  expect(await overflow()).toBe(0);

  await tabTo(button("Inspector"), "Shift+Tab");
  await page.keyboard.press("Enter");
  await shows(".trace", "editMessageText");
  expect(await overflow()).toBe(0);

  expect(await ground()).toBe("rgb(255, 255, 255)");
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await ground()).toBe("rgb(23, 33, 43)");
});

test("text from users and bots stays text", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const { play } = project({
    "bot.ts": botWith(`
      ["/throw", ({ match }) => { throw new Error(match.args); }],
      [on("callback_query"), ({ update: { callback_query: { id, data } } }) =>
        ({ op: "answerCallbackQuery", request: { callback_query_id: id, text: data, url: "javascript:alert(1)" } })],
      [on("text"), ({ update, update: { message: { text } } }) => ({
        ...reply(update, text, { reply_markup: { inline_keyboard: [[{ text, callback_data: text }]] } }),
        setSession: { [text]: text },
        schedule: [{ name: text, afterMs: 3_600_000 }],
      })]`),
  });
  const { page, button, shows, say } = await open((await play()).url);

  await say(markup);
  for (const place of [".own", ".message:not(.own)", ".seat", "#timers", ".change"]) await shows(place, markup);
  await button(markup).click();
  await shows("dialog", "javascript:alert(1)");
  expect(await page.locator("dialog a").count()).toBe(0);
  await page.keyboard.press("Escape");
  await page.locator("#files").setInputFiles({ name: `${markup}.svg`, mimeType: "", buffer: Buffer.from("<svg/>") });
  await shows("a.file", "onerror");
  await say(`/throw ${markup}`);
  await shows(".trace", /route 1.*<img src=x.*bot\.ts:\d+/s);
  expect(await page.locator(".panes img").count()).toBe(0);

  // The emulator may refuse such links before the page sees them, so the page is asked directly.
  const hrefs = await page.evaluate(`import("./text.js").then(({ formatted }) =>
    [" JavaScript:alert(1)", "data:text/html,x", "https://example.com/"].map((url) =>
      formatted("a", [{ type: "text_link", offset: 0, length: 1, url }]).querySelector("a")?.href))`);
  expect(hrefs).toEqual([undefined, undefined, "https://example.com/"]);
});

test("the page follows saves and restarts, and copies a test that passes", async () => {
  const saying = (word: string) =>
    botWith(`[on("edited_message"), ({ update }) => reply(update, "Changed")],
      [on("inline_query"), ({ update }) => ({ op: "answerInlineQuery", request: {
        inline_query_id: update.inline_query.id,
        results: [{ type: "article", id: "a", title: "Result", input_message_content: { message_text: "Chosen" } }],
      } })],
      [on("text"), ({ update }) => reply(update, "${word}")]`);
  const { play, save, runTest } = project({ "bot.ts": saying("First") });
  const { url, stop } = await play();
  const { page, button, shows, say } = await open(url, { permissions: ["clipboard-read", "clipboard-write"] });

  await say("hi");
  await shows(".bubble", "First");
  save("bot.ts", "export const app = (;");
  await shows("[role=alert]", /Cannot load bot\.ts.*Unexpected/s);
  save("bot.ts", saying("Second"));
  await shows("#status", "reloaded");
  expect(await page.getByRole("alert", { includeHidden: true }).textContent()).toBe("");

  await button("Edit").click();
  await say("hello");
  await shows(".bubble", "Changed");
  await button("Reply").click();
  await say("again");
  await shows(".own .parent", "Changed");
  await shows(".bubble", "Second");
  await page.keyboard.type("@test_bot tea");
  await button("Result").click();
  await shows(".own", "via @test_botChosen");

  await button("Copy as test").click();
  await shows("dialog", "Copied to the clipboard");
  const source = await page.evaluate(() => navigator.clipboard.readText());
  expect(source).toContain('"Second"');
  expect(await runTest({ name: "bot.test.ts", source })).toEqual({
    code: 0,
    output: expect.stringContaining("pass 1"),
  });

  await stop();
  await shows("[role=alert]", "The playground has stopped");
  await play("bot.ts", { port: new URL(url).port });
  await shows(".welcome", "No messages yet");
});
