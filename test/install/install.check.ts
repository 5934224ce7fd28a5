// Ways to get the packed package. .ci/check-package runs these, with $TARBALL and $RUNTIMES set.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import dockerignore from "@balena/dockerignore";
import { startEmulator } from "tg-ring/testing";
import { afterAll, expect, onTestFinished, test } from "vitest";

const { RUNTIMES } = process.env;
const MIB = 2 ** 20;
const scratch = fs.mkdtempSync(join(tmpdir(), "tg-ring-install-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

const read = (...path) => fs.readFileSync(join(...path), "utf8");
const filesIn = (folder) =>
  fs.readdirSync(folder, { recursive: true }).filter((name) => fs.lstatSync(join(folder, name)).isFile());

function folderWith(files) {
  const folder = fs.mkdtempSync(join(scratch, "project-"));
  save(folder, files);
  return folder;
}

function save(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content);
  }
}

const quiet = { npm_config_audit: "false", npm_config_fund: "false", npm_config_prefer_offline: "true" };
const sh = (cwd, script, env = {}) =>
  promisify(execFile)("bash", ["-ec", script], { cwd, env: { ...process.env, ...quiet, ...env } }).then(
    ({ stdout }) => stdout,
    ({ stdout, stderr }) => expect.fail(`${script}\n${stdout}${stderr}`),
  );

/** An environment in which `node` is that runtime. */
function on(runtime) {
  const folder = folderWith({});
  fs.symlinkSync(join(RUNTIMES, runtime), join(folder, "node"));
  return { PATH: `${folder}:${process.env.PATH}` };
}

test("an install is under 9 MiB, and runs no script", async () => {
  const folder = folderWith({ "package.json": "{}" });
  await sh(folder, 'npm install "$TARBALL"');
  const modules = join(folder, "node_modules");
  const bytes = filesIn(modules).reduce((sum, name) => sum + fs.statSync(join(modules, name)).size, 0);
  const packages = Object.entries(JSON.parse(read(folder, "package-lock.json")).packages).filter(([path]) => path);

  console.log(`An install is ${(bytes / MIB).toFixed(1)} MiB in ${packages.length} packages.`);
  expect(bytes).toBeLessThan(9 * MIB);
  expect(packages.filter(([, { hasInstallScript }]) => hasInstallScript).map(([path]) => path)).toEqual([]);
});

test("pnpm adds it, and it starts a project from there", async () => {
  const folder = folderWith({ "package.json": "{}" });
  await sh(folder, 'npx --yes pnpm@12 add "$TARBALL" && node_modules/.bin/tg-ring init bot', on("node-newest"));
  expect(await sh(folder, "tar -tzf bot/vendor/*.tgz")).toContain("package/dist/src/index.js");
});

test.each(["undici@7", "undici@8 pg@8 libsql@0.5"])("a project that has %s can install it", async (peers) => {
  const install = "npm install --package-lock-only --strict-peer-deps";
  await sh(folderWith({ "package.json": "{}" }), `${install} ${peers} && ${install} "$TARBALL"`);
});

test.each([
  ["a folder", "file:"],
  ["git", "git+file://"],
])("a project from %s depends on that very copy, even once it is gone", async (_, scheme) => {
  const folder = folderWith({});
  // The copy is already built, which spares git the minute that building takes.
  await sh(
    folder,
    `tar -xzf "$TARBALL" && cd package
    npm pkg delete scripts devDependencies
    echo 'export const marked = true;' >> dist/src/index.js
    git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm copy
    npm install && cd ..
    mkdir host && cd host && echo {} > package.json && npm install "${scheme}${folder}/package"
    npx tg-ring init "../My bot" && cd .. && rm -rf package host
    cd "My bot" && npm pkg delete devDependencies dependencies.libsql && npm install`,
  );
  expect(await sh(join(folder, "My bot"), `node -e 'import("tg-ring").then((m) => console.log(m.marked))'`)).toBe(
    "true\n",
  );
});

/** Starts the bot, writes to it once, and stops it as a supervisor would. */
async function expectToServe(cwd, command, env) {
  const telegram = await startEmulator();
  onTestFinished(() => telegram.stop());
  save(cwd, { ".env": `BOT_TOKEN=${telegram.token}\nBOT_API_URL=${telegram.url}\n` });
  const options = { cwd, env: { ...process.env, BOT_TOKEN: undefined, ...env }, detached: true };
  const bot = spawn(command[0], command.slice(1), { ...options, stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(bot.stdout.resume(), "close");
  try {
    const ada = telegram.user("Ada");
    await ada.send("/start");
    await expect.poll(() => ada.messages.length).toBeGreaterThan(1);
  } finally {
    process.kill(-bot.pid, "SIGTERM");
    await ended;
  }
  expect(fs.existsSync(join(cwd, "data/bot.db"))).toBe(true);
}

const templates = fs.readdirSync("src/cli/templates").filter((name) => name !== "common");

test.each(templates)("the %s project passes its test and runs, on each Node and as in Docker", async (template) => {
  const folder = folderWith({});
  await sh(folder, `npx --yes --package "$TARBALL" tg-ring init --template ${template} && npm install`);
  for (const runtime of ["node20", "node-newest"]) {
    expect(await sh(folder, "npm test", on(runtime))).toMatch(/ pass [1-9]/);
  }
  await expectToServe(folder, ["npm", "start"], on("node20"));

  const secrets = [".env", ".env.production", "data/bot.db"];
  save(folder, { ".env.production": "" });
  const ignoredByGit = await sh(folder, `git init -q && git check-ignore ${secrets.join(" ")} .env.example vendor/*`);
  expect(ignoredByGit.trim().split("\n")).toEqual(secrets);

  save(folder, { "bot.edn": "", "bot.env": "", "src/.env": "" });
  const admitted = dockerignore().add(read(folder, ".dockerignore")).filter(filesIn(folder));
  expect(admitted.filter((name) => /env|\.db|\.edn|node_modules/.test(name))).toEqual([]);
  const image = folderWith(Object.fromEntries(admitted.map((name) => [name, fs.readFileSync(join(folder, name))])));
  const dockerfile = read(folder, "Dockerfile");
  await sh(image, /^RUN (npm .*)/m.exec(dockerfile)[1], on("node-newest"));
  await expectToServe(image, JSON.parse(/^CMD (.*)/m.exec(dockerfile)[1]), on("node-newest"));
});
