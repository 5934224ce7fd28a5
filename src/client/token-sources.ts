import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";

// Long enough for a person to unlock the vault.
const UNLOCK_MS = 120_000;

/** Reads the token from the first line of a file, such as a Docker or systemd secret. */
export function tokenFromFile(path: string): () => Promise<string> {
  if (typeof path !== "string" || path === "") throw new Error("tokenFromFile needs the path of a file.");
  const absolute = resolve(path);
  return async () => {
    const text = await readFile(absolute, "utf8").catch((error: NodeJS.ErrnoException) => {
      throw new Error(hideTokens(`Cannot read the bot token from "${absolute}" (${error.code}). Check the path.`));
    });
    return firstLine(text);
  };
}

/** Reads the token from the first line of an entry in `pass`. */
export function tokenFromPass(entry: string): () => Promise<string> {
  if (typeof entry !== "string" || entry === "" || entry.startsWith("-")) {
    throw new Error('tokenFromPass needs the name of an entry, such as "bots/mine". It cannot start with "-".');
  }
  return () => run("pass", ["show", entry]);
}

/** Reads the token with the 1Password CLI, from a secret reference such as "op://vault/item/field". */
export function tokenFrom1Password(reference: string): () => Promise<string> {
  if (typeof reference !== "string" || !reference.startsWith("op://")) {
    throw new Error('tokenFrom1Password needs a secret reference, such as "op://vault/item/field".');
  }
  return () => run("op", ["read", reference]);
}

function run(program: string, args: string[]): Promise<string> {
  return new Promise((succeed, fail) => {
    const child = execFile(program, args, { timeout: UNLOCK_MS }, (error, stdout, stderr) => {
      if (!error) return succeed(firstLine(stdout));
      let why = stderr.trim() || `it ended with ${error.code ?? error.signal}.`;
      if (error.killed) why = `it did not finish in ${UNLOCK_MS / 1000} s. Unlock it first.`;
      if (error.code === "ENOENT") why = `"${program}" was not found. Install it, or add it to PATH.`;
      fail(new Error(hideTokens(`Cannot read the bot token with "${program} ${args.join(" ")}": ${why}`)));
    });
    child.stdin?.end();
  });
}

function firstLine(text: string): string {
  return text.trim().replace(/\r?\n.*/s, "");
}

// The token is not known yet, so whatever has its shape is hidden.
function hideTokens(text: string): string {
  return text.replace(/\d+:[\w-]{8,}/g, "<token>");
}
