// Which files are the bot's own, and so are watched and loaded again.
import { statSync } from "node:fs";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";

/** tg-ring's own code, which lies outside node_modules in a checkout or a linked package. */
export const OWN_FOLDERS = ["../../../", "../../../../middleware/"].map((folder) =>
  fileURLToPath(new URL(folder, import.meta.url)),
);

export const isOwn = (path: string): boolean => OWN_FOLDERS.some((folder) => path.startsWith(folder));

export const isLocal = (path: string): boolean => !path.includes(`${sep}node_modules${sep}`) && !isOwn(path);

/** A path, and what it was like before it was read. A folder may stand for a file that is missing from it. */
export interface Sighting {
  path: string;
  stamp: string;
  /** It is watched only until the next load, for something that the last one missed. */
  isAwaited?: boolean;
}

export function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return "missing";
  }
}
