import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import type { Client, Downloads, InvokeOptions } from "../client-type.js";
import type { Aborts } from "./aborts.js";
import { type Answer, failureOf } from "./answer.js";
import { type Exchange, type Line, startExchange } from "./exchange.js";
import { parseHttpUrl } from "./options.js";
import type { Retrier } from "./retry.js";
import { redactError } from "./token.js";

interface Parts {
  invoke: Client["invoke"];
  openLine(origin: string): Promise<Line>;
  retrier: Retrier;
  aborts: Aborts;
  getToken(): Promise<string>;
  urlOf(encodedPath: string, token: string): string;
  /** Only a server that the user chose may point at this machine's disk. */
  readsDisk: boolean;
  timeoutMs: number;
}

export function makeDownloads(parts: Parts): Downloads {
  const { invoke, openLine, retrier, aborts, getToken, urlOf, readsDisk, timeoutMs } = parts;

  async function locate(fileId: string, options: InvokeOptions): Promise<URL> {
    if (typeof fileId !== "string" || fileId === "") {
      throw new Error("A download needs a file id, such as `message.document.file_id`.");
    }
    const { file_path } = await invoke({ op: "getFile", request: { file_id: fileId } }, options);
    if (!file_path) throw new Error("Telegram gave no `file_path` for this file, so it cannot be downloaded.");
    if (readsDisk && isAbsolute(file_path)) return pathToFileURL(file_path);
    // A local server names a folder after the token, whose colon is left for `fileUrl` to match.
    const url = parseHttpUrl(urlOf(file_path.replace(/[^/:]+/g, encodeURIComponent), await getToken()));
    if (!url) throw new Error("`fileUrl` must return an http or https URL with no user or password.");
    return url;
  }

  /** A failure while `consume` reads starts the download again. */
  async function read<T>(fileId: string, options: InvokeOptions, consume: (stream: Readable) => Promise<T>) {
    const url = await locate(fileId, options);
    const { signal } = options;
    if (url.protocol === "file:") return consume(await openLocal(url, await getToken(), aborts, signal));
    const line = await openLine(url.origin);
    const exchange: Exchange = {
      op: "download",
      method: "GET",
      path: url.pathname + url.search,
      headers: {},
      timeoutMs: options.timeoutMs ?? timeoutMs,
      signal,
    };
    const attempt = async () => consume(await openRemote(line, exchange));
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
    fileLink: async (fileId, options = {}) => (await locate(fileId, options)).href,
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
async function openLocal(url: URL, token: string, aborts: Aborts, signal?: AbortSignal): Promise<Readable> {
  const handle = await open(url).catch((error) => {
    const cause = redactError(error, token);
    throw new Error(
      `Cannot read the file that the local Bot API server saved (${cause.message}). ` +
        "Give the bot access to the server's folder, at the same path, or say where it is served with `fileUrl`.",
      { cause },
    );
  });
  const stream = handle.createReadStream();
  const abort = (reason: unknown) => stream.destroy(reason as Error);
  if (signal?.aborted) abort(signal.reason);
  else stream.once("close", aborts.watch(signal, abort));
  return keepErrorForReader(stream);
}

/** A stream that fails before anyone reads it must not crash the process. `pipeline` and `for await` still throw. */
function keepErrorForReader(stream: Readable): Readable {
  return stream.on("error", () => {});
}
