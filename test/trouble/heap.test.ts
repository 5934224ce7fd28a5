import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { tempPath } from "../serving.js";

const HEAVY = fileURLToPath(new URL("heavy.ts", import.meta.url));

async function serveInSmallHeap(...args) {
  const node = ["--max-old-space-size=150", "--import", "tsx", HEAVY];
  return (await promisify(execFile)(process.execPath, [...node, ...args], { timeout: 110_000 })).stdout;
}

test("uploads that would fill the heap are committed, wait, and are sent after a restart", async () => {
  const path = tempPath("bot.db");
  expect(await serveInSmallHeap(path, "throttled", "60")).toBe("60 left\n");
  expect(await serveInSmallHeap(path, "restart", "60")).toBe("0 left\n");
}, 240_000);

test("sessions that would fill the heap are kept, and can all be changed at once", async () => {
  expect(await serveInSmallHeap(tempPath("bot.db"), "sessions", "150")).toBe("0 left\n");
}, 120_000);
