import { createHmac } from "node:crypto";
import type { Op } from "../api.js";
import type { Client, InvokeOptions } from "../client-type.js";
import { makeAborts } from "./aborts.js";
import { fetchResult } from "./answer.js";
import { makeDownloads } from "./download.js";
import { type Encoded, encodeRequest } from "./encode.js";
import type { Exchange, Line } from "./exchange.js";
import { gotTransport } from "./got-transport.js";
import { repetitionOf } from "./methods.js";
import { multipart } from "./multipart.js";
import { type ClientOptions, checkOptions, checkTimeout, parseBaseUrl, TELEGRAM_URL } from "./options.js";
import { isLateAnswer } from "./presses.js";
import { makeRetrier } from "./retry.js";
import { checkToken, redactError } from "./token.js";
import { checkMethodName } from "./untyped.js";

const CALL_TIMEOUT_MS = 30_000;
const FILE_TIMEOUT_MS = 120_000;
/** A local server answers only once it has moved the whole file to or from Telegram, and allows itself this long. */
const TRANSFER_TIMEOUT_MS = 500_000;
const PROBE_TIMEOUT_MS = 10_000;
const JSON_HEADERS = { "content-type": "application/json" };

/** Makes a Bot API client. It connects at first use, and needs no closing. */
export function makeClient(options: ClientOptions = {}): Client {
  checkOptions(options);
  const { token: source = process.env.BOT_TOKEN, transport = gotTransport(options.agent) } = options;
  const { timeoutMs: callTimeoutMs = CALL_TIMEOUT_MS, repeatUnknown = true } = options;
  const fileTimeoutMs = options.timeoutMs ?? FILE_TIMEOUT_MS;
  const { origin, prefix } = parseBaseUrl(options.baseUrl ?? TELEGRAM_URL);
  const environment = options.testEnvironment ? "/test" : "";
  if (typeof source !== "function") checkToken(source);

  const aborts = makeAborts();
  const getToken = once(async () => checkToken(typeof source === "function" ? await source() : source));
  const lines = new Map<string, () => Promise<Line>>();
  let line: Line | undefined;
  const retrier = makeRetrier({
    aborts,
    repeatUnknown,
    probe: (signal) =>
      invoke({ op: "getMe" }, { signal, retry: "none", timeoutMs: Math.min(callTimeoutMs, PROBE_TIMEOUT_MS) }),
  });

  /** Files may come from another host than calls go to. */
  function openLine(to: string): Promise<Line> {
    const open =
      lines.get(to) ??
      once(async () => ({ token: await getToken(), send: await transport.open(to), aborts, activeAt: 0 }));
    lines.set(to, open);
    return open();
  }

  function timeoutOf(call: Op, { files, namesFile }: Encoded): number {
    const movesFile = namesFile || files.length > 0 || call.op === "getFile";
    if (movesFile && origin !== TELEGRAM_URL) return options.timeoutMs ?? TRANSFER_TIMEOUT_MS;
    return files.length > 0 ? fileTimeoutMs : callTimeoutMs + longPollMs(call);
  }

  async function invoke(call: Op, callOptions: InvokeOptions = {}): Promise<unknown> {
    const { signal, timeoutMs } = callOptions;
    checkMethodName(call?.op);
    checkTimeout(timeoutMs);
    if (isLateAnswer(client, call)) return true;
    const { op } = call;
    const encoded = encodeRequest(op, call.request);
    line ??= await aborts.race(openLine(origin), signal);
    const ready = line;
    const exchange: Exchange = {
      op,
      method: "POST",
      path: `${prefix}/bot${ready.token}${environment}/${op}`,
      headers: JSON_HEADERS,
      body: encoded.json,
      timeoutMs: timeoutMs ?? timeoutOf(call, encoded),
      signal,
    };
    const repetition = () => repetitionOf(call);
    if (encoded.files.length === 0)
      return await retrier.run(() => fetchResult(ready, exchange), repetition, callOptions);

    const opened = new WeakSet<object>();
    const sendFiles = async () => {
      const form = await multipart(encoded, opened).catch((error) => Promise.reject(redactError(error, ready.token)));
      return fetchResult(ready, { ...exchange, ...form });
    };
    return await retrier.run(sendFiles, repetition, callOptions);
  }

  const client: Client = {
    invoke: invoke as Client["invoke"],
    botId: async () => Number.parseInt(await getToken(), 10),
    mayRepeat: (call) => retrier.repeatsOf(repetitionOf(call)) > 0,
    deriveSecret: async (purpose) =>
      createHmac("sha256", await getToken())
        .update(`tg-ring:${purpose}`)
        .digest("hex"),
    ...makeDownloads({
      invoke: invoke as Client["invoke"],
      openLine,
      retrier,
      aborts,
      getToken,
      urlOf: (path, token) =>
        options.fileUrl ? options.fileUrl(path) : `${origin}${prefix}/file/bot${token}${environment}/${path}`,
      readsDisk: origin !== TELEGRAM_URL && !options.fileUrl,
      timeoutMs: fileTimeoutMs,
    }),
  };
  return client;
}

function longPollMs(call: Op): number {
  return call.op === "getUpdates" ? Math.max(0, Number(call.request?.timeout) || 0) * 1000 : 0;
}

/** Shares one run of `load` among all callers. A failure is not kept. */
function once<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () => {
    loading ??= load().catch((error) => {
      loading = undefined;
      throw error;
    });
    return loading;
  };
}
