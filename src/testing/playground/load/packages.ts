// A package that is missing when the bot loads, and is then installed.
import { existsSync, readFileSync } from "node:fs";
import Module, { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { isLocal, isOwn } from "./files.js";

/** What npm, pnpm and Yarn write in node_modules once all is in place. */
const MARKERS = [".package-lock.json", ".modules.yaml", ".yarn-integrity", ".yarn-state.yml"];

const packageOf = (specifier: string) => /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|$)/.exec(specifier)?.[0];

/** If `error` is for want of a package: the files that change when it is installed, and whether a package wanted it. */
export function missingPackage(error: unknown, require: NodeJS.Require) {
  const pattern = /^Cannot find (?:package|module) '(.+?)'(?: imported from (.+))?/;
  const [, specifier = "", importer] = (error instanceof Error && pattern.exec(error.message)) || [];
  const name = packageOf(specifier);
  if (!name) return undefined;
  const signs = (require.resolve.paths(name) ?? []).flatMap((folder) =>
    [...MARKERS, join(name, "package.json")].map((file) => join(folder, file)),
  );
  return { signs, isPackagesOwn: importer !== undefined && !isLocal(importer) };
}

// Node remembers for good that a package.json was missing. So it must not look for a package that is not there yet.

const holds = (folder: string, name: string) =>
  ["", ".js", ".json", ".node"].some((extension) => existsSync(join(folder, name + extension)));

/** Whether the package is beside or above `path`, or is the one that `path` belongs to. */
function isInReach(name: string, path: string): boolean {
  const folder = dirname(path);
  const manifest = join(folder, "package.json");
  if (holds(join(folder, "node_modules"), name)) return true;
  if (existsSync(manifest) && /"name"\s*:\s*"(.*?)"/.exec(readFileSync(manifest, "utf8"))?.[1] === name) return true;
  return folder !== path && isInReach(name, folder);
}

/** Throws what Node would, before Node has looked. */
export function checkInstalled(specifier: string, parentURL = ""): void {
  const name = packageOf(specifier);
  if (!name || isBuiltin(specifier) || !parentURL.startsWith("file:") || process.versions.pnp) return;
  const importer = fileURLToPath(parentURL);
  if (isOwn(importer) || isInReach(name, importer)) return;
  const error = new Error(`Cannot find package '${name}' imported from ${importer}`);
  throw Object.assign(error, { code: "ERR_MODULE_NOT_FOUND" });
}

/** The same for `require`, which has other folders to look in, and another error. */
export function narrowRequire(): void {
  type FindPath = (request: string, folders: string[] | null, ...rest: unknown[]) => unknown;
  const inner = Module as unknown as { _findPath: FindPath };
  const findPath = inner._findPath;
  inner._findPath = (request, folders, ...rest) => {
    const name = packageOf(request);
    return findPath.call(Module, request, name && folders ? folders.filter((at) => holds(at, name)) : folders, ...rest);
  };
}
