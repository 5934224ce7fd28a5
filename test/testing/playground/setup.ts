import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const TSX = ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href];
// .ci/check-package names the installed command, and each Node, so that tsx cannot do the loader's work for it.
const { PLAY_CLI, PLAY_NODE = process.execPath } = process.env;
const CLI = PLAY_CLI ? [PLAY_CLI] : [...TSX, join(ROOT, "src/cli/main.ts")];

export const botWith = (routes: string, options = "{}") => `import * as tg from "tg-ring";
const { reply, on } = tg;
export const app = tg.makeApp([${routes}], ${options});
`;

export const TASK_BOT = botWith(
  `
  ["/go", ({ match }) => job.start(match.args, { queue: "line" })],
  ["/stop", () => job.cancel()],
  ["/tick", () => ({ schedule: [{ name: "tick", everyMs: 3_600_000 }] })],
  [job.done, ({ update, match }) => reply(update, "Done " + match.result)],
  [job.cancelled, ({ update }) => reply(update, "Stopped")]`,
  "{ tasks: [job] }",
).replace(
  "export const app",
  `const job = tg.task("job", { run(data, { attempt, signal }) {
    if (data === "hang") return new Promise((_, reject) => signal.addEventListener("abort", reject));
    if (attempt < 3) throw new tg.TaskError("<b>down</b> " + attempt, { retryAfterMs: 3_600_000 });
    return data;
  } });
  export const app`,
);

/** A user's folder, holding `files`. It goes when the test ends, with every process started in it. */
export function project(files: Record<string, string> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tg-ring-play-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));

  function save(name: string, text: string): void {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  for (const [name, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files })) save(name, text);

  function node(args: string[], env = {}) {
    const child = spawn(PLAY_NODE, args, { cwd: folder, env: { ...process.env, ...env } });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
    const ended = once(child, "close").then(([code]) => ({ code, output }));
    const stop = async () => void (child.kill() && (await ended));
    onTestFinished(stop);
    return { ended, stop, output: () => output };
  }

  async function play(file = "bot.ts", { port = "0", env = {} } = {}) {
    const running = node([...CLI, "play", file, "--port", port], env);
    await expect.poll(running.output, { timeout: 50_000 }).toMatch(/Ctrl\+C|tg-ring: /);
    const [url] = /http:\S+/.exec(running.output()) ?? expect.fail(running.output());
    return { ...running, ...pageAt(url) };
  }

  function runTest({ name, source }: { name: string; source: string }) {
    const paths = {
      "tg-ring": [`${ROOT}src/index.ts`],
      "tg-ring/*": [`${ROOT}src/*.ts`],
      "tg-ring/testing": [`${ROOT}src/testing/index.ts`],
    };
    save("tsconfig.json", JSON.stringify({ compilerOptions: { paths } }));
    save(name, source);
    return node([...TSX, "--test", "--test-reporter=tap", name]).ended;
  }

  return { folder, save, play, runTest, fail: (...args: string[]) => node([...CLI, "play", ...args]).ended };
}

/** What the page does, without a browser. */
function pageAt(url: string) {
  async function post(path: string, body: object = {}) {
    const headers = { "content-type": "application/json" };
    const response = await fetch(url + path, { method: "POST", headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  async function view() {
    let text = "";
    for await (const chunk of (await fetch(`${url}events`)).body.pipeThrough(new TextDecoderStream())) {
      text += chunk;
      const [, data] = /^data: ([^\n]*)\n\n/m.exec(text) ?? [];
      if (data) return JSON.parse(data);
    }
  }

  const act = (action: object, seat = "ada") => post("act", { seat, ...action });
  const last = async (seat = "ada") => (await view()).seats.find(({ name }) => name === seat).messages.at(-1);

  /** Resolves to the last text in the chat, once the bot has finished. */
  async function say(text: string, seat = "ada") {
    await act({ type: "send", text }, seat);
    return (await last(seat)).text;
  }

  const reloaded = (times: number) => expect.poll(async () => (await view()).reloads, { interval: 50 }).toBe(times);
  const problem = () => expect.poll(async () => (await view()).problem?.detail ?? "", { interval: 50 });
  return { url, post, view, act, last, say, reloaded, problem };
}
