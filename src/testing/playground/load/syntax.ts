import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

/** Node does not tell an importer where a JavaScript module's syntax is wrong, but it tells `--check`. */
export function locateSyntaxError(error: unknown, paths: string[]): unknown {
  if (!(error instanceof SyntaxError) || !error.stack?.startsWith("SyntaxError")) return error;
  for (const path of paths.filter((name) => /\.m?js$/.test(name) && existsSync(name))) {
    const options = { input: readFileSync(path), encoding: "utf8" } as const;
    const { stderr } = spawnSync(process.execPath, ["--input-type=module", "--check"], options);
    const [, place] = /^\[stdin\](:[\s\S]*?SyntaxError: .*)/m.exec(stderr) ?? [];
    if (place?.endsWith(error.message)) return Object.assign(error, { stack: path + place });
  }
  return error;
}
