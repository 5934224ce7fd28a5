// The file system steps of a save that survives a crash.
import { lstatSync, mkdirSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { open, rm } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

/** Where `path` leads through any symlinks, even if nothing is there yet. Makes the folder. */
export function locate(path: string): string {
  try {
    return realpathSync(path);
  } catch (error) {
    ignoreMissing(error);
  }
  mkdirSync(dirname(path), { recursive: true });
  const folder = realpathSync(dirname(path));
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? locate(resolve(folder, readlinkSync(path))) : join(folder, basename(path));
}

export function ignoreMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
}

/** Writes and syncs a new file, with the mode and, where allowed, the owner of `like`. Leaves nothing if it fails. */
export async function createSynced(path: string, bytes: Buffer, like?: Stats): Promise<void> {
  const handle = await open(path, "wx", like?.mode);
  try {
    if (like) {
      // Only root may give a file away, and some file systems have neither owners nor modes.
      await handle.chown(like.uid, like.gid).catch(() => {});
      await handle.chmod(like.mode).catch(() => {});
    }
    await handle.writeFile(bytes);
    await handle.sync();
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}

/** Makes a rename durable, where the system can: Windows and some network file systems cannot sync a folder. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await open(folder, "r");
  try {
    await handle.sync();
  } catch (error) {
    if (!["EINVAL", "ENOTSUP"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  } finally {
    await handle.close();
  }
}
