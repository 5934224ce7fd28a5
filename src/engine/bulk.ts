// A sync holds all its changes as text at once, so hundreds of bulky responses that end together would fill the heap.
import { sizeOfValue } from "../codec.js";
import { after } from "../schema.js";
import type { BotRequest } from "../spec.js";
import { LARGE_JOB } from "../storage/backend.js";
import { type Run, runOf } from "../transaction/run.js";
import type { State } from "../transaction/state.js";
import { Upload } from "../upload.js";

const MOST_BYTES_IN_SYNC = 16_000_000;
/** As deep as `request.media[0].media` or `request.stickers[0].sticker`, with a level to spare. */
const UPLOAD_DEPTH = 4;

function uploadedBytes(value: unknown, depth: number): number {
  if (typeof value !== "object" || value === null) return 0;
  if (value instanceof Upload) return "data" in value.source ? value.source.data.length : 0;
  let bytes = 0;
  if (depth > 0) for (const key in value) bytes += uploadedBytes(Reflect.get(value, key), depth - 1);
  return bytes;
}

/** Makes a bulky response wait for a sync with room. It keeps its handler's slot meanwhile, so that no more pile up. */
export function limitBulk(app: (request: BotRequest) => unknown, state: State) {
  let admitted = 0;
  /** A sync writes a key once, however often it has changed. */
  const counted = new Set<string>();
  let syncing: Promise<void> | undefined;

  /** A new value has yet to be measured, so it is taken to be as long as the one that it replaces. */
  function bulkOf({ calls, transaction }: Run): number {
    let bytes = 0;
    for (const { request } of calls) bytes += uploadedBytes(request, UPLOAD_DEPTH);
    for (const key of transaction.writtenKeys()) {
      const size = sizeOfValue(transaction.valueRead(key));
      if (size <= LARGE_JOB || counted.has(key)) continue;
      counted.add(key);
      bytes += size;
    }
    return bytes;
  }

  function startAfresh(): void {
    [admitted, syncing] = [0, undefined];
    counted.clear();
  }

  async function admit(bytes: number): Promise<void> {
    while (admitted >= MOST_BYTES_IN_SYNC) {
      syncing ??= state.commit({}).then(startAfresh, startAfresh);
      await syncing;
    }
    admitted += bytes;
  }

  return (request: BotRequest): unknown =>
    after(app(request), (response) => {
      const bytes = bulkOf(runOf(request) as Run);
      return bytes > LARGE_JOB ? admit(bytes).then(() => response) : response;
    });
}
