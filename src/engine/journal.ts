// What makes a store in an EDN file safe with no storage. Only Telegram then holds an update until it is confirmed, and
// it delivers the update again after a kill. So the write that saves the store also records which unconfirmed updates
// that value includes, and the calls that have yet to go out. The next start skips those updates and sends those calls.
import type { Update } from "../api.js";
import { digestOf } from "../codec.js";
import type { Change, Entry, Job } from "../storage/backend.js";
import type { StateFile } from "../storage/files.js";
import type { StoreSpec } from "../transaction/manifest.js";
import type { Host } from "../transaction/run.js";
import { isExpiring, laneFor } from "./chats/lanes.js";
import { decodeBody, decodeOutbox, encodeOutbox, encodeUpdate } from "./job-codec.js";
import type { Queue } from "./queue.js";

const TIDY_AFTER_MS = 100;
/** Every save writes them all, so this is the most updates that are held, and the most that are remembered in vain. */
const MOST_KEPT = 1_000;
/** Telegram itself gives up on an update after a day. A record that old may well come from a backup. */
const STALE_AFTER_MS = 24 * 3_600_000;

type Unfinished = Pick<Job, "lane" | "body" | "calls"> & Partial<Pick<Job, "sent" | "inFlight">>;

/** One bot's part of the file. This is a stored format. */
interface JournalRecord {
  at: number;
  /** Update ids, each with a digest of its update, since ids can start again. */
  handled: [number, string][];
  unfinished: Unfinished[];
}

interface Contents {
  handled: Map<number, string>;
  unfinished: Map<number | string, Unfinished>;
}

const digestUpdate = (update: Update) => digestOf(JSON.stringify(update)).slice(0, 10);

/** An event has no id, but a lane works on only one at a time. */
const keyOf = (update: Update, { lane, body }: Unfinished) => (update.event ? lane + body : update.update_id);

const among = <K, V>(all: Map<K, V>, only: Map<K, V>) => new Map([...all].filter(([key]) => only.has(key)));

function resume({ lane, body, calls, sent = 0, inFlight }: Unfinished): Unfinished {
  if (calls === undefined) return { lane, body };
  const outbox = decodeOutbox(calls);
  const fateUnknown = inFlight || (sent === 0 && outbox.fateUnknown) || undefined;
  return { lane, body, calls: encodeOutbox({ ...outbox, calls: outbox.calls.slice(sent), fateUnknown }) };
}

export type Journal = ReturnType<typeof makeJournal>;

/** With a `durable` storage it only finishes what a run without one has left. */
export function makeJournal(bot: number, host: Host, claims: Queue["claims"], durable: boolean) {
  const { handled, unfinished }: Contents = { handled: new Map(), unfinished: new Map() };
  /** The ids that an earlier process handled, and that have not come again. */
  const inherited = new Set<number>();
  let onDisk: Contents | undefined;
  let store: (StoreSpec & { file: StateFile }) | undefined;
  let due: "tidy" | "all" | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;

  /** Begins to keep the journal in a store's file, and goes on with the work that it lists. */
  function open(spec: StoreSpec): void {
    const { file } = spec;
    if (!file || store) return;
    store = { ...spec, file };
    host.state.files.record({ file, save: saveBatch });
    const record = file.takeJournal(bot) as JournalRecord | undefined;
    if (!record) return;
    for (const [id, digest] of record.handled) {
      handled.set(id, digest);
      inherited.add(id);
    }
    const isStale = host.now() - record.at > STALE_AFTER_MS;
    // A lane's committed job comes before the updates that wait in it.
    const works = record.unfinished.toSorted((a, b) => Number(!a.calls) - Number(!b.calls)).map(resume);
    for (const work of works) void host.state.commit(isStale ? park(work) : requeue(work)).catch(() => {});
    onDisk = { handled: new Map(handled), unfinished: new Map(unfinished) };
    tidySoon();
  }

  function requeue(work: Unfinished): Change {
    const { update } = decodeBody(work.body);
    if (!durable) unfinished.set(keyOf(update, work), work);
    return {
      seen: work.calls ? undefined : update.update_id,
      add: [{ ...work, urgent: isExpiring(update), next: true }],
    };
  }

  function park({ lane, body, calls }: Unfinished): Change {
    const reason = "It is unfinished in a store file that is over a day old, and may have been carried out since.";
    host.logger.warn({ lane, reason }, "Work is set aside. See server.parked() and server.retryParked(id).");
    return { park: { kind: calls ? "calls" : "update", lane, body, calls, reason, pinned: true } };
  }

  /** Follows one step of a job. */
  function note({ job: step, add }: Change): void {
    const claim = step && claims.get(step.id);
    const [update] = claim?.updates ?? [];
    if (!step || !claim || !update) return;
    const { job, updates = [] } = claim;
    const set = "set" in step ? step.set : undefined;
    const key = keyOf(update, job);
    if (job.calls === undefined && (!set || set.calls !== undefined)) {
      // An update that came again must not take the calls of its first handling off the record.
      if (claim.isRepeat) return;
      for (const part of update.event ? [] : updates) {
        handled.set(part.update_id, digestUpdate(part));
        inherited.delete(part.update_id);
        if (part !== update) unfinished.delete(part.update_id);
      }
    }
    const { lane, body, calls, sent, inFlight } = { ...job, ...unfinished.get(key), ...set };
    if (!set) unfinished.delete(key);
    else if (calls !== undefined) unfinished.set(key, { lane, body, calls, sent, inFlight });
    const isOnDisk = onDisk?.unfinished.has(key);
    // What must not happen twice is on the disk before it begins.
    if (set?.inFlight || (isOnDisk && add?.some(({ task }) => task !== undefined))) due = "all";
    else if (isOnDisk) tidySoon();
  }

  /** Takes in a batch, and returns the save that it calls for, if any. */
  function saveBatch(changes: Change[], written: Entry | undefined): () => Promise<void> {
    if (!durable) changes.forEach(note);
    const kind = written ? "all" : due;
    if (!kind) return async () => {};
    clearTimeout(timer);
    due = timer = undefined;
    const contents = kind === "all" ? { handled: new Map(handled), unfinished: new Map(unfinished) } : tidied();
    return () => save(contents, written);
  }

  /** What is on the disk and still true. Newer work has not changed the store, so it can safely be handled again. */
  const tidied = (): Contents => ({
    handled: among(handled, onDisk?.handled ?? new Map()),
    unfinished: among(unfinished, onDisk?.unfinished ?? new Map()),
  });

  async function save(contents: Contents, written?: Entry): Promise<void> {
    const { file, initial, shape } = store as NonNullable<typeof store>;
    const entry = file.entry.value === undefined ? { ...file.entry, value: initial, steps: shape?.steps } : file.entry;
    const record = { at: host.now(), handled: [...contents.handled], unfinished: [...contents.unfinished.values()] };
    const isEmpty = contents.handled.size + contents.unfinished.size === 0;
    await file.save(written ?? entry, [bot, isEmpty ? undefined : record]);
    onDisk = isEmpty ? undefined : contents;
  }

  function saveNow(kind: "tidy" | "all"): Promise<boolean> {
    if (due !== "all") due = kind;
    return host.state.commit({}).then(
      () => true,
      () => false,
    );
  }

  /** Without this, a kill long after the last save would send that save's calls again. */
  function tidySoon(): void {
    timer ??= setTimeout(saveNow, TIDY_AFTER_MS, "tidy").unref();
  }

  /** Forgets the updates that Telegram will not deliver again. */
  function forget(isConfirmed: (updateId: number, isInherited: boolean) => boolean): void {
    let isChanged = false;
    for (const id of handled.keys()) {
      if (!isConfirmed(id, inherited.has(id))) continue;
      handled.delete(id);
      inherited.delete(id);
      if (onDisk?.handled.has(id)) isChanged = true;
    }
    // While updates keep coming, their own saves bring the file up to date.
    if (isChanged && handled.size === 0) tidySoon();
  }

  return {
    open,
    forget,
    isOpen: () => store !== undefined,
    hasInherited: () => inherited.size > 0,

    /** Whether an earlier process has applied this very update to the store. */
    isRepeat(update: Update): boolean {
      return inherited.has(update.update_id) && handled.get(update.update_id) === digestUpdate(update);
    },

    /** Saves updates that are about to be confirmed unfinished. Resolves to whether a kill can no longer lose them. */
    async hold(updates: Update[]): Promise<boolean> {
      if (!store || unfinished.size + updates.length > MOST_KEPT) return false;
      for (const update of updates) {
        if (handled.has(update.update_id) && !inherited.has(update.update_id)) continue;
        if (!unfinished.has(update.update_id)) {
          unfinished.set(update.update_id, { lane: laneFor(update), body: encodeUpdate({ update }) });
        }
      }
      return saveNow("all");
    },

    /** For a webhook, which never learns that its answer arrived: forgets all but the latest. */
    trim(): void {
      let surplus = handled.size - inherited.size - MOST_KEPT;
      if (surplus > MOST_KEPT / 10) forget((id, isInherited) => !isInherited && !unfinished.has(id) && surplus-- > 0);
    },

    /** Takes what is finished and confirmed off the file. No save may be under way. */
    async close(): Promise<void> {
      clearTimeout(timer);
      if (onDisk) await save(tidied());
    },
  };
}
