// How another program has a running server commit changes. It cannot write them itself: the server keeps ids and
// counts in memory, and older SQLites can damage a file that two processes write.
// It leaves a request beside the file, which the server deletes and answers. Files need no port, pass between
// containers that share the folder, and are guarded as the storage itself is.
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOfError } from "../../logger.js";
import type { Change, Hooks, Verdict } from "../backend.js";

const LOOK_EVERY_MS = 250;
const TAKE_WITHIN_MS = 5_000;
const ANSWER_WITHIN_MS = 30_000;
/** An older request was left by a program that died. No one waits for it, so it is not carried out. */
const STALE_AFTER_MS = 30_000;

const requestPath = (path: string, bot: number) => `${fs.realpathSync(path)}-request-${bot}`;
const answerPath = (request: string, id: string) => `${request}-${id}`;
const statOf = (path: string) => fs.lstatSync(path, { throwIfNoEntry: false });
const isStale = ({ mtimeMs }: fs.Stats) => Date.now() - mtimeMs > STALE_AFTER_MS;

/** Makes a file with the storage's owner and mode, unless it exists. The one newline, at its end, shows it is whole. */
function place(path: string, content: unknown, like: fs.Stats): boolean {
  return unless("EEXIST", () => {
    const file = fs.openSync(path, "wx", like.mode & 0o666);
    try {
      if (process.getuid?.() === 0) fs.fchownSync(file, like.uid, like.gid);
      fs.writeFileSync(file, `${JSON.stringify(content)}\n`);
    } finally {
      fs.closeSync(file);
    }
  });
}

/** The server deletes a request before it acts, so whoever deletes one decides its fate. */
const remove = (path: string) => unless("ENOENT", () => fs.unlinkSync(path));

function take<Content>(path: string): Content | undefined {
  const text = statOf(path)?.size ? fs.readFileSync(path, "utf8") : "";
  return text.endsWith("\n") && remove(path) ? JSON.parse(text) : undefined;
}

/** Returns whether the action was done, and not refused with that code. */
function unless(code: string, action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === code) return false;
    throw error;
  }
}

/** Returns a function that stops it. */
export function answerRequests(path: string, bot: number, { submit, logger }: Hooks): () => void {
  if (!submit) return () => {};
  const request = requestPath(path, bot);
  let lastFault: string | undefined;

  const answer = async () => {
    const found = statOf(request);
    if (!found?.size || isStale(found)) return;
    const file = fs.statSync(path);
    // In a folder that all may write to, such as /tmp, a stranger could otherwise add updates.
    if (!found.isFile() || ![file.uid, process.getuid?.()].includes(found.uid)) {
      throw new Error("It is not a file of the storage's owner.");
    }
    const taken = take<{ id: string; changes: Change[] }>(request);
    if (!taken) return;
    const { id, changes } = taken;
    if (!/^[\w-]+$/.test(id) || !changes.every(({ unpark }) => Number.isSafeInteger(unpark))) {
      throw new Error("It is not a request about parked work.");
    }
    place(answerPath(request, id), await Promise.all(changes.map((change) => submit(change))), file);
  };

  function report(cause: unknown): void {
    const error = messageOfError(cause);
    if (error !== lastFault) logger.warn({ error, request }, "A request from tg-ring parked was not answered.");
    lastFault = error;
  }

  const timer = setInterval(() => answer().catch(report), LOOK_EVERY_MS).unref();
  return () => clearInterval(timer);
}

async function waitFor<T>(withinMs: number, attempt: () => T): Promise<T> {
  for (const end = performance.now() + withinMs; ; await sleep(20)) {
    const result = attempt();
    if (result || performance.now() > end) return result;
  }
}

/** Takes changes that each `unpark`. Gives nothing if no server took them, and then none will. */
export async function askServer(path: string, bot: number, changes: Change[]): Promise<Verdict[] | undefined> {
  const [request, id] = [requestPath(path, bot), randomUUID()];
  const takeAnswer = () => take<Verdict[]>(answerPath(request, id));

  function placeRequest(): boolean {
    const other = statOf(request);
    if (other && isStale(other)) remove(request);
    return place(request, { id, changes }, fs.statSync(path));
  }

  if (!(await waitFor(TAKE_WITHIN_MS, placeRequest))) return undefined;
  const early = await waitFor(TAKE_WITHIN_MS, takeAnswer);
  if (early) return early;
  const isWaiting = statOf(request) && fs.readFileSync(request, "utf8").includes(id);
  if (isWaiting && remove(request)) return undefined;
  const late = await waitFor(ANSWER_WITHIN_MS, takeAnswer);
  if (late) return late;
  throw new Error(
    `Bot ${bot} took the request and has not answered, so it may yet be carried out. ` +
      "Look at the bot's log, and list the parked work again.",
  );
}
