import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { tempPath } from "../serving.js";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const emptyFolder = () => dirname(tempPath("file"));

const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;

/** Runs a file of the project in a folder of its own. Without `input`, its standard input stays open. */
export function run(path, { input = undefined, cwd = emptyFolder(), env = {} } = {}) {
  const options = {
    cwd,
    env: { ...process.env, BOT_TOKEN: "", TSX_TSCONFIG_PATH: inProject("tsconfig.json"), ...env },
  };
  let child;
  const ended = new Promise((resolve) => {
    child = execFile(process.execPath, ["--import", tsx, inProject(path)], options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, lines: stdout.split("\n").slice(0, -1), stderr }),
    );
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  if (input !== undefined) child.stdin.end(input);
  return Object.assign(ended, { child });
}
