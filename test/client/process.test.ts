import { execFile } from "node:child_process";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { importPeer } from "../../src/peer.js";
import { listen, ok, tempDir, transports } from "./stand-in.js";

const SIZE = 50_000_000;
const program = fileURLToPath(new URL("move-big-file.ts", import.meta.url));

test.each(transports)("on $name 50 MB goes each way outside memory, and the process then ends", async ({ name }) => {
  let received = 0;
  const server = createServer(async (req, res) => {
    if (req.method === "GET") return res.end(Buffer.alloc(SIZE));
    // A client that ignored backpressure would read the whole file meanwhile.
    if (req.url.endsWith("sendDocument")) await sleep(500);
    for await (const chunk of req) received += chunk.length;
    ok({ file_path: "big.bin" })(res);
  });
  server.keepAliveTimeout = 0;
  const args = [
    "--expose-gc",
    "--import",
    "tsx",
    program,
    name,
    await listen(server),
    join(await tempDir(), "big.bin"),
  ];

  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 28_000 });

  expect(stderr).toBe("");
  expect(received).toBeGreaterThan(SIZE);
  expect(Number(stdout)).toBeLessThan(SIZE / 2);
});

test("a missing driver gets its install command, and other faults pass unchanged", async () => {
  const load = (name) => () => import(/* @vite-ignore */ name);
  await expect(importPeer("absent-driver", load("absent-driver"))).rejects.toThrow("npm install absent-driver");
  await expect(importPeer("pg", load("absent-driver"))).rejects.not.toThrow("npm install");
});
