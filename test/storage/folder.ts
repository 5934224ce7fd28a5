import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** Returns a maker of paths, each in a new folder, which are all removed after the file's tests. */
export function useTempPaths() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "tg-ring-")));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (name = "bot.db") => join(mkdtempSync(join(root, "t")), name);
}
