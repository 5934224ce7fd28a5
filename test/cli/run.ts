import { execFile } from "node:child_process";

export function cli(args: string[], DATABASE_URL = "") {
  return new Promise<{ code: unknown; out: string; err: string }>((resolve) => {
    const options = { env: { ...process.env, DATABASE_URL } };
    execFile(process.execPath, ["--import", "tsx", "src/cli/main.ts", ...args], options, (error, out, err) =>
      resolve({ code: error?.code ?? 0, out, err }),
    );
  });
}
