// Reads a model's stream. Nothing here relies on the stream to heed its signal, or ever to end.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { TaskError } from "../../src/core.js";
import type { Answer } from "./checkpoint.js";

/** How long a cancelled generator has to return its value, such as the tokens that it used. */
const WIND_UP_MS = 200;
/** A stream that never waits would keep timers, and so every other chat, from running. */
const CHUNKS_A_TURN = 1_000;

/** A chunk can end in the middle of an emoji. */
export const wholeCharacters = (text: string): string => text.replace(/[\ud800-\udbff]$/, "");

function iteratorOf(stream: unknown): AsyncIterator<unknown, unknown> {
  const open = (stream as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator];
  if (typeof open === "function") return open.call(stream);
  throw new TaskError("A streamTask's run must give an async iterable of strings, such as an async generator.", {
    final: true,
  });
}

function checkChunk(chunk: unknown): string {
  if (typeof chunk === "string") return chunk;
  const kind = chunk === null ? "null" : typeof chunk;
  throw new TaskError(`A streamTask's stream must give strings, not ${kind}. Yield the text of each chunk.`, {
    final: true,
  });
}

function throwUnlessCancelled({ reason }: AbortSignal): void {
  if (reason.name !== "AbortError") throw reason;
}

/** Gives the text so far to `onText`. A cancel ends it with what has been written; a timeout or a stop rejects. */
export async function readAnswer(
  open: () => unknown,
  signal: AbortSignal,
  onText: (text: string) => void,
): Promise<Answer> {
  let text = "";
  let iterator: AsyncIterator<unknown, unknown> | undefined;

  // It is not awaited: a generator takes its `return` only after the `next` that it may be stuck in.
  const close = () => void (async () => iterator?.return?.())().catch(() => {});

  async function read(): Promise<unknown> {
    iterator = iteratorOf(await open());
    for (let count = 1; !signal.aborted; count++) {
      const { done, value } = await iterator.next();
      if (done) return value;
      if (signal.aborted) break;
      text += checkChunk(value);
      onText(text);
      if (count % CHUNKS_A_TURN === 0) await nextTurn();
    }
    return undefined;
  }

  if (signal.aborted) {
    throwUnlessCancelled(signal);
    return { text, stopped: true };
  }
  const aborted = new Promise((resolve) => signal.addEventListener("abort", resolve, { once: true }));
  const reading = read().finally(close);
  await Promise.race([reading, aborted]).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!signal.aborted) return { text, stopped: false, value: await reading };

  close();
  throwUnlessCancelled(signal);
  const value = await Promise.race([reading.catch(() => {}), sleep(WIND_UP_MS, undefined, { ref: false })]);
  return { text: wholeCharacters(text), stopped: true, value };
}
