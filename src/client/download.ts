import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import type { Client, Downloads, InvokeOptions } from "../client-type.js";
import { type Answer, failureOf } from "./answer.js";
import { type Exchange, type Line, startExchange } from "./exchange.js";
import type { Retrier } from "./retry.js";
import { redactError } from "./token.js";

interface Parts {
  invoke: Client["invoke"];
  openLine(): Promise<Line>;
  retrier: Retrier;
  origin: string;
  pathOf(token: string, file: string): string;
  /** Only a server that the user chose may point at this machine's disk. */
  readsDisk: boolean;
  timeoutMs: number;
}

export function makeDownloads({ invoke, openLine, retrier, origin, pathOf, readsDisk, timeoutMs }: Parts): Downloads {
  async function locate(fileId: string, options: InvokeOptions) {
    if (typeof fileId !== "string" || fileId === "") {
      throw new Error("A download needs a file id, such as `message.document.file_id`.");
    }
    const { file_path } = await invoke({ op: "getFile", request: { file_id: fileId } }, options);
    if (!file_path) throw new Error("Telegram gave no `file_path` for this file, so it cannot be downloaded.");
    const line = await openLine();
    if (readsDisk && isAbsolute(file_path)) return { line, onDisk: true, path: file_path };
    return { line, onDisk: false, path: pathOf(line.token, file_path.split("/").map(encodeURIComponent).join("/")) };
  }

  /** A failure while `consume` reads starts the download again. */
  async function read<T>(fileId: string, options: InvokeOptions, consume: (stream: Readable) => Promise<T>) {
    const { line, onDisk, path } = await locate(fileId, options);
    const { signal } = options;
    const exchange: Exchange = {
      op: "download",
      method: "GET",
      path,
      headers: {},
      timeoutMs: options.timeoutMs ?? timeoutMs,
      signal,
    };
    const attempt = async () => consume(await (onDisk ? openLocal(line, path, signal) : openRemote(line, exchange)));
    return retrier.run(attempt, () => "idempotent", options);
  }

  return {
    download: (fileId, options = {}) => read(fileId, options, async (stream) => Buffer.concat(await stream.toArray())),
    downloadStream: (fileId, options = {}) => read(fileId, options, async (stream) => stream),
    async downloadTo(fileId, path, options = {}) {
      if (typeof path !== "string" || path === "") throw new Error("downloadTo needs the path of the file to write.");
      await mkdir(dirname(path), { recursive: true });
      const partial = join(dirname(path), `.${randomUUID()}.part`);
      try {
        await read(fileId, options, (stream) => writeFile(partial, stream).finally(() => stream.destroy()));
        await rename(partial, path);
      } finally {
        await rm(partial, { force: true });
      }
    },
    async fileLink(fileId, options = {}) {
      const { onDisk, path } = await locate(fileId, options);
      return onDisk ? pathToFileURL(path).href : origin + path;
    },
  };
}

/** Resolves once the server has agreed to send the file. */
function openRemote(line: Line, exchange: Exchange): Promise<Readable> {
  return new Promise((resolve, reject) => {
    let refusal: Answer | undefined;
    let stream: Readable | undefined;
    const control = startExchange(line, exchange, {
      onStatus(status, retryAfter) {
        if (status !== 200) {
          refusal = { status, retryAfter, chunks: [] };
          return;
        }
        stream = new Readable({
          highWaterMark: 256 * 1024,
          read: () => control.resume(),
          destroy(error, done) {
            control.abort();
            done(error);
          },
        });
        resolve(keepErrorForReader(stream));
      },
      onData(chunk) {
        if (refusal) refusal.chunks.push(chunk);
        else if (!stream?.push(chunk)) control.pause();
      },
      onEnd: () => (refusal ? reject(failureOf(exchange.op, refusal, line.token)) : stream?.push(null)),
      onError: (error) => (stream ? stream.destroy(error as Error) : reject(error)),
    });
  });
}

// A local server names its folders after the token. So the stream is made from a handle, which has no path to show.
async function openLocal(line: Line, path: string, signal: AbortSignal | undefined): Promise<Readable> {
  const handle = await open(path).catch((error) => {
    const cause = redactError(error, line.token);
    throw new Error(
      `Cannot read the file that the local Bot API server saved (${cause.message}). ` +
        "Give the bot access to the server's folder, at the same path.",
      { cause },
    );
  });
  const stream = handle.createReadStream();
  const abort = (reason: unknown) => stream.destroy(reason as Error);
  if (signal?.aborted) abort(signal.reason);
  else stream.once("close", line.aborts.watch(signal, abort));
  return keepErrorForReader(stream);
}

/** A stream that fails before anyone reads it must not crash the process. `pipeline` and `for await` still throw. */
function keepErrorForReader(stream: Readable): Readable {
  return stream.on("error", () => {});
}
