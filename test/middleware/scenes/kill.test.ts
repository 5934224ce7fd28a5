import { fork } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { setUp, tempPath } from "../../serving.js";
import { last, said } from "./setup.js";

async function setStage() {
  const dbPath = tempPath("signup.db");
  const { tg } = await setUp();

  /** Runs the bot in a new process until it says `words`. They arrive, but it is killed before it can hear so. */
  async function liveUntil(words, settings = {}) {
    const argument = JSON.stringify({ baseUrl: tg.url, token: tg.token, dbPath, ...settings });
    const child = fork(new URL("child.ts", import.meta.url), [argument], { execArgv: ["--import", "tsx"] });
    onTestFinished(() => void child.kill("SIGKILL"));
    const when = ({ text }) => text.includes(words) && child.kill("SIGKILL");
    tg.fault({ method: "sendMessage", when, times: 1, drop: "after" });
    expect((await once(child, "exit"))[1]).toBe("SIGKILL");
    await expect.poll(() => last(tg.user("Ada"))).toContain(words);
  }
  return { ada: tg.user("Ada"), liveUntil };
}

test("a dialogue that is killed at each step is finished after the restart", { timeout: 180_000 }, async () => {
  const { ada, liveUntil } = await setStage();
  const dialogue = [
    [() => ada.send("/start"), "What is your name?"],
    [() => ada.send("Ada"), "How old are you, Ada?"],
    [() => ada.send("7"), "You must be 13"],
    [() => ada.send("36"), "Which plan"],
    [() => ada.press("Pro"), "your phone number"],
    [() => ada.sendContact(), "Welcome, Ada!"],
    [() => ada.send("/me"), "Ada, 36, on the pro plan."],
  ];
  for (const [act, words] of dialogue) {
    await act();
    await liveUntil(words);
  }
  // The one call in flight at each kill is sent again.
  const twice = dialogue.flatMap(([, words]) => [words, words]).slice(0, -1);
  expect(said(ada)).toEqual(twice.map((words) => expect.stringContaining(words)));
});

test("a timeout that came due while the process was dead fires at the next start", async () => {
  const { ada, liveUntil } = await setStage();
  await ada.send("/start");
  await liveUntil("What is your name?", { clockOffsetMs: -3_600_000 });
  await liveUntil("Let us leave it");
});
