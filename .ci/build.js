// Compiles the package into dist/, with the playground's page and the starter's templates, which tsc does not copy.
import { execSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";

const copied = ["src/testing/playground/page", "src/cli/templates"];

rmSync("dist", { recursive: true, force: true });
execSync("tsc -p tsconfig.build.json", { stdio: "inherit" });
for (const folder of copied) cpSync(folder, `dist/${folder}`, { recursive: true });
chmodSync("dist/src/cli/main.js", 0o755);
