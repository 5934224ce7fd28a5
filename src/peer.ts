/** Loads an optional peer dependency, and says how to install it when it is missing. */
export async function importPeer<T>(name: string, importIt: () => Promise<T>): Promise<T> {
  try {
    return await importIt();
  } catch (cause) {
    if (!isMissing(name, cause)) throw cause;
    throw new Error(`This part of tg-ring needs the package "${name}". Install it with: npm install ${name}`, {
      cause,
    });
  }
}

// The name is checked because a driver that lacks a file of its own fails with the same code.
function isMissing(name: string, error: unknown): boolean {
  if (!(error instanceof Error) || !("code" in error)) return false;
  return String(error.code).endsWith("MODULE_NOT_FOUND") && error.message.includes(`'${name}'`);
}
