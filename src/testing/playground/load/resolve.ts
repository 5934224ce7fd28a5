// Finds the file that an import means to TypeScript, which is looser about names than Node is.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, extname, join } from "node:path";

const EXTENSIONS = [".ts", ".tsx", ".jsx", ".js", ".json"];
const SOURCES: Record<string, string[]> = {
  ".js": [".ts", ".tsx", ".js", ".jsx"],
  ".jsx": [".tsx", ".ts", ".jsx"],
  ".mjs": [".mts"],
  ".cjs": [".cts"],
};

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** With `sourceFirst`, "a.js" means a.ts even when a compiled a.js lies beside it. */
export function findFile(path: string, sourceFirst: boolean): string | undefined {
  const extension = extname(path);
  const sources = (SOURCES[extension] ?? []).map((source) => path.slice(0, -extension.length) + source);
  const guesses = [path, join(path, "index")].flatMap((stem) => EXTENSIONS.map((guess) => stem + guess));
  return [...(sourceFirst ? sources : []), path, ...sources, ...guesses].find(isFile);
}

export function isInModulePackage(path: string): boolean {
  const folder = dirname(path);
  const manifest = join(folder, "package.json");
  if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, "utf8"));
  return folder !== path && isInModulePackage(folder);
}
