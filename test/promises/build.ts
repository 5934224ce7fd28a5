// The package as users get it, built in a temporary folder.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const root = resolve(import.meta.dirname, "../..");

/** What the compiler complains of. Empty if all is well. */
export function tsc(cwd: string, ...args: string[]): string {
  const bin = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [bin, "--pretty", "false", ...args], {
    cwd,
    encoding: "utf8",
  });
  return status === 0 ? "" : stdout + stderr || "tsc failed and printed nothing";
}

/** A program in this folder imports "tg-ring" through package.json's `exports`, as if it were installed. */
export function buildPackage(): string {
  const folder = mkdtempSync(join(tmpdir(), "tg-ring-package-"));
  cpSync(join(root, "package.json"), join(folder, "package.json"));
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  const errors = tsc(root, "-p", "tsconfig.build.json", "--removeComments", "--outDir", join(folder, "dist"));
  if (errors) throw new Error(errors);
  return folder;
}
