import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { openEdnFile, readEdn } from "../../../src/storage/edn/index.js";
import { recordingLogger, tempFolder } from "./support.js";

const HOLDER = fileURLToPath(new URL("holder.ts", import.meta.url));
const onLinux = test.runIf(process.platform === "linux");

const tempPath = () => join(tempFolder(), "bot.edn");
const open = (path) => openEdnFile(path, recordingLogger());

function start(path, script = 'exec "$@"') {
  const command = [process.execPath, "--import", "tsx", HOLDER, path];
  const child = spawn("sh", ["-c", script, "sh", ...command], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const read = async () => (await lines.next()).value;
  const kill = () => child.kill("SIGKILL") && exited;
  onTestFinished(kill);
  const ask = (line) => {
    child.stdin.write(`${line}\n`);
    return read();
  };
  const finish = () => child.stdin.end() && exited;
  return { pid: child.pid, read, ask, kill, finish };
}

async function killedHolder(path) {
  const holder = start(path);
  expect(await holder.ask("open")).toBe("opened");
  await holder.kill();
  return fs.readdirSync(`${path}.lock`)[0];
}

test("a second process is refused, also through a symlink, until the first ends and leaves no litter", async () => {
  const path = tempPath();
  const link = tempPath();
  fs.writeFileSync(path, "1");
  fs.symlinkSync(path, link);
  const holder = start(path);
  await holder.ask("open");
  expect(() => open(path)).toThrow(`in use by another process (pid ${holder.pid})`);
  expect(() => open(link)).toThrow("in use by another process");
  expect(await holder.finish()).toEqual([0, null]);
  expect(fs.readdirSync(dirname(path))).toEqual(["bot.edn"]);
  expect(open(path).value).toBe(1);
});

test("of several that start at once over a killed one's lock, exactly one wins", async () => {
  const path = tempPath();
  const rivals = Array.from({ length: 4 }, () => start(path));
  await Promise.all(rivals.map((rival) => rival.ask("pid")));
  while (rivals.length > 0) {
    const answers = await Promise.all(rivals.map((rival) => rival.ask("open")));
    expect(answers.filter((answer) => !answer.includes("in use by another"))).toEqual(["opened"]);
    await rivals.splice(answers.indexOf("opened"), 1)[0].kill();
  }
});

onLinux("a killed holder whose pid now belongs to another process is not in the way", async () => {
  const path = tempPath();
  const claim = await killedHolder(path);
  fs.renameSync(join(`${path}.lock`, claim), join(`${path}.lock`, claim.replace(/^\d+/, process.ppid)));
  expect(() => open(path)).not.toThrow();
});

onLinux("a zombie is not in the way", async () => {
  const path = tempPath();
  const holder = start(path, 'exec 3<&0; "$@" <&3 & exec sleep 60');
  const pid = Number(await holder.ask("pid"));
  await holder.ask("open");
  process.kill(pid, "SIGKILL");
  await expect.poll(() => fs.readFileSync(`/proc/${pid}/stat`, "utf8")).toContain(") Z ");
  expect(() => open(path)).not.toThrow();
});

test("pid 1 of another container holds the file while its heart beats, and no longer", async () => {
  const path = tempPath();
  const claim = join(`${path}.lock`, "1-100-elsewhere");
  fs.mkdirSync(dirname(claim));
  fs.writeFileSync(claim, "");
  const beat = setInterval(() => fs.utimesSync(claim, new Date(), new Date()), 50);
  onTestFinished(() => clearInterval(beat));
  const rival = start(path);
  expect(await rival.ask("open")).toContain("in use by another process (pid 1)");
  clearInterval(beat);
  fs.utimesSync(claim, 0, new Date(Date.now() - 4500));
  expect(await rival.ask("open")).toBe("opened");

  const own = join(dirname(claim), fs.readdirSync(dirname(claim))[0]);
  fs.utimesSync(own, 0, 0);
  await expect.poll(() => fs.statSync(own).mtimeMs).toBeGreaterThan(0);
});

test("kill -9 during saves leaves a whole file with every confirmed save", async () => {
  const path = tempPath();
  for (let round = 0; round < 4; round++) {
    const holder = start(path);
    expect(await holder.ask("open")).toBe("opened");
    let confirmed = Number(await holder.ask("saveForever"));
    setTimeout(holder.kill, round * 7);
    for (let line = await holder.read(); line; line = await holder.read()) confirmed = Number(line);
    await holder.kill();
    const { n, items } = readEdn(path);
    expect([confirmed, confirmed + 1]).toContain(n);
    expect(items).toEqual(Array(2000).fill(`${n}`.padEnd(200)));
  }
  const last = start(path);
  await last.ask("open");
  await last.finish();
  expect(fs.readdirSync(dirname(path))).toEqual(["bot.edn"]);
});

test("a save that runs out of room leaves the old file whole", async () => {
  const path = tempPath();
  fs.writeFileSync(path, "{:n 1}");
  const holder = start(path, 'ulimit -f 2000; exec "$@"');
  await holder.ask("open");
  expect(await holder.ask("saveLarge")).toMatch(/Cannot save .*EFBIG/);
  expect(readEdn(path)).toEqual({ n: 1 });
  expect(fs.readdirSync(`${path}.lock`)).toHaveLength(1);
});
