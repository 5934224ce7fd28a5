// `tg-ring init`. A project is templates/common with one other folder of templates/ laid over it.
import { execSync } from "node:child_process";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const TEMPLATES = fileURLToPath(new URL("templates", import.meta.url));
const COMMON = "common";

export const templateNames = (): string[] => fs.readdirSync(TEMPLATES).filter((name) => name !== COMMON);

const readJson = (path: string) => JSON.parse(fs.readFileSync(path, "utf8"));

/** npm leaves some dotfiles out of a package, so a template spells a leading dot as "_". */
function filesOf(template: string): [string, Buffer][] {
  const folder = join(TEMPLATES, template);
  const names = fs.readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names
    .filter((name) => fs.statSync(join(folder, name)).isFile())
    .map((name) => [name.replace(/^_/, "."), fs.readFileSync(join(folder, name))]);
}

/** A template's own package.json adds to the common one's sections, such as its dependencies. */
function manifestOf(template: string, folder: string, tarball: string): string {
  const name = basename(folder)
    .toLowerCase()
    .match(/[a-z\d]+/g)
    ?.join("-");
  // With the name "tg-ring", the bot's imports could be taken for the project itself.
  const manifest = {
    name: name && name !== "tg-ring" ? name : "bot",
    ...readJson(join(TEMPLATES, COMMON, "package.json")),
  };
  const own = join(TEMPLATES, template, "package.json");
  for (const [section, entries] of Object.entries<object>(fs.existsSync(own) ? readJson(own) : {})) {
    manifest[section] = { ...manifest[section], ...entries };
  }
  manifest.dependencies["tg-ring"] = `file:${tarball}`;
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

/**
 * The running tg-ring as a tarball. The name is not on npm, and the repository, file or folder that this copy came from
 * may change, or be out of reach of a colleague or a Docker build.
 */
function packSelf(root: string): Buffer {
  if (!fs.existsSync(join(root, "dist"))) throw new Error(`tg-ring is not built. Run "npm run build" in ${root}.`);
  const stage = fs.mkdtempSync(join(tmpdir(), "tg-ring-init-"));
  try {
    // Packing would run the scripts, which rebuild from sources that an installed copy lacks.
    const { scripts: _scripts, devDependencies: _tools, ...manifest } = readJson(join(root, "package.json"));
    fs.writeFileSync(join(stage, "package.json"), JSON.stringify(manifest, null, 2));
    for (const name of [...manifest.files, "LICENSE", "README.md"]) {
      fs.cpSync(join(root, name), join(stage, name), { recursive: true });
    }
    execSync("npm pack --pack-destination . --dry-run=false", { cwd: stage, stdio: "pipe" });
    return fs.readFileSync(join(stage, `tg-ring-${manifest.version}.tgz`));
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
  }
}

/** The path itself if anything is there, even a dangling link, or else a file that stands where its folder must be. */
function obstacleTo(path: string, isFolder = false): string | undefined {
  const above = dirname(path) === path ? undefined : obstacleTo(dirname(path), true);
  if (above || !fs.lstatSync(path, { throwIfNoEntry: false })) return above;
  return isFolder && fs.statSync(path, { throwIfNoEntry: false })?.isDirectory() ? undefined : path;
}

export function init(given: string, template: string): void {
  const folder = resolve(given);
  const root = dirname(createRequire(import.meta.url).resolve("tg-ring/package.json"));
  const tarball = `vendor/tg-ring-${readJson(join(root, "package.json")).version}.tgz`;
  const files = new Map<string, string | Buffer>([...filesOf(COMMON), ...filesOf(template)]);
  files.set("package.json", manifestOf(template, folder, tarball));

  const obstacles = new Set([...files.keys(), tarball].flatMap((name) => obstacleTo(join(folder, name)) ?? []));
  if (obstacles.size > 0) {
    const names = [...obstacles].map((path) => relative(".", path)).join(", ");
    throw new Error(`Nothing was written, as init would overwrite ${names}. Name a new folder: tg-ring init my-bot`);
  }
  files.set(tarball, packSelf(root));
  for (const [name, content] of files) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content, { flag: "wx" });
  }

  const enter = folder === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(given) ? given : `"${given}"`}`];
  const steps = [...enter, "npm install", "npm test", "npm run play"];
  console.log(`The project is in ${folder}. Next:\n\n${steps.map((step) => `  ${step}\n`).join("")}`);
}
