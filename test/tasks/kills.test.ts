import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { setUp, tempPath } from "../serving.js";

const TASKS = 600;
const RUNS_TO_LIVE = [7, 130, 45, 90, 61, 110];

test("600 tasks through six SIGKILLs have one outcome each, and none with one attempt runs twice", {
  timeout: 180_000,
}, async () => {
  const [dbPath, logPath] = [tempPath("bot.db"), tempPath("runs.log")];
  const { tg, say } = await setUp();
  function spawnBot(runsToLive?) {
    const argument = JSON.stringify({ baseUrl: tg.url, token: tg.token, dbPath, logPath, runsToLive });
    const child = fork(new URL("child.ts", import.meta.url), [argument], { execArgv: ["--import", "tsx"] });
    const died = once(child, "exit");
    onTestFinished(async () => void (child.kill("SIGKILL") && (await died)));
    return { child, died };
  }

  let ordered = 0;
  for (const runsToLive of RUNS_TO_LIVE) {
    // Each life has new orders too, so that kills also meet tasks that are being committed.
    for (const end = ordered + TASKS / 6; ordered < end; ordered++) say(1 + (ordered % 37), `${ordered}`);
    expect(await spawnBot(runsToLive).died).toEqual([null, "SIGKILL"]);
  }

  const { child } = spawnBot();
  await once(child, "message");
  const ask = async () => child.send("report") && (await once(child, "message"))[0];
  const isDrained = { outcomes: { length: TASKS }, health: { backlog: 0, tasks: { waiting: 0, running: 0 } } };
  await expect.poll(ask, { timeout: 90_000, interval: 100 }).toMatchObject(isDrained);

  const { outcomes, health } = await ask();
  const lines = readFileSync(logPath, "utf8").trim().split("\n");
  const allRuns = lines.map((line) => JSON.parse(line));
  let [unknown, repeated] = [0, 0];
  for (const [key, ends] of outcomes) {
    const n = Number(key.split(":")[1]);
    const runs = allRuns.filter((run) => run.n === n);
    const mayBeUnknown = n % 2 === 1 && ends[0] !== "done";
    expect(ends, key).toEqual([mayBeUnknown ? expect.stringMatching(/fate is unknown/) : "done"]);
    if (!mayBeUnknown) expect(new Set(runs.map(({ id }) => id)).size, key).toBe(1);
    if (n % 2 === 1) expect(runs.length, key).toBeLessThanOrEqual(1);
    unknown += Number(mayBeUnknown);
    repeated += Number(runs.length > 1);
  }
  expect(health).toMatchObject({ failed: 0, parked: 0 });
  // The kills did catch both kinds at work.
  expect(Math.min(unknown, repeated)).toBeGreaterThan(0);
});
