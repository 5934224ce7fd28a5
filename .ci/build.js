// Compiles the package into dist/, with the playground's page, which tsc does not copy.
import { execSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";

const page = "src/testing/playground/page";

rmSync("dist", { recursive: true, force: true });
execSync("tsc -p tsconfig.build.json", { stdio: "inherit" });
cpSync(page, `dist/${page}`, { recursive: true });
chmodSync("dist/src/cli/main.js", 0o755);
