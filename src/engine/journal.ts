// What makes a store in an EDN file safe with no storage. Only Telegram then holds an update until it is confirmed, and
// it delivers the update again after a kill. So the write that saves the store also records which unconfirmed updates
// that value includes, and the calls that have yet to go out. The next start skips those updates and sends those calls.
import type { Update } from "../api.js";
import { digestOf } from "../codec.js";
import { type Change, type Entry, type Job, SEEN_FOR_MS } from "../storage/backend.js";
import type { StateFile } from "../storage/files.js";
import type { StoreSpec } from "../transaction/manifest.js";
import type { Host } from "../transaction/run.js";
import { isExpiring, laneFor } from "./chats/lanes.js";
import { withoutEvent } from "./inbox.js";
import { decodeOutbox, encodeOutbox, encodeUpdate, updateIn } from "./job-codec.js";
import type { Claim, Queue } from "./queue.js";

const TIDY_AFTER_MS = 100;
/** Every save writes all that is held. Past this, updates are left with Telegram. */
const MOST_HELD = 10_000;
const MOST_REMEMBERED = 1_000;
/** Telegram itself gives up on an update after a day. A record that old may well come from a backup. */
const STALE_AFTER_MS = 24 * 3_600_000;

/** An update to handle, or with `calls`, those of its calls that are left. */
type Unfinished = Pick<Job, "lane" | "body" | "calls"> & Partial<Pick<Job, "sent" | "inFlight">>;

/** One bot's part of the file. This is a stored format. */
interface JournalRecord {
  at: number;
  handled: [key: string, updateId: number][];
  unfinished: Unfinished[];
}

/** Both go by `keyOf`. */
interface Contents {
  handled: Map<string, number>;
  unfinished: Map<string, Unfinished>;
}

const shortDigest = (text: string) => digestOf(text).slice(0, 12);

/** An update is known by all that it holds, since ids can start again. */
const keyOf = (update: Update) => shortDigest(JSON.stringify(update));

/** An event has no id, but a lane works on only one at a time. */
function keyOfJob({ lane, body }: Unfinished): string {
  const update = updateIn(body);
  return update.event ? shortDigest(lane + body) : keyOf(update);
}

const among = <K, V>(all: Map<K, V>, only?: Map<K, V>) => new Map([...all].filter(([key]) => only?.has(key)));

function resume({ lane, body, calls, sent = 0, inFlight }: Unfinished): Unfinished {
  if (calls === undefined) return { lane, body };
  const outbox = decodeOutbox(calls);
  const fateUnknown = inFlight || (sent === 0 && outbox.fateUnknown) || undefined;
  return { lane, body, calls: encodeOutbox({ ...outbox, calls: outbox.calls.slice(sent), fateUnknown }) };
}

/** The bots that this process has served from each file. */
const serving = new WeakMap<StateFile, Set<number>>();

export type Journal = ReturnType<typeof makeJournal>;

/** With a `durable` storage it only finishes what a run without one has left. */
export function makeJournal(bot: number, host: Host, claims: Queue["claims"], durable: boolean) {
  const { files, commit } = host.state;
  const { handled, unfinished }: Contents = { handled: new Map(), unfinished: new Map() };
  /** Those of `handled` that an earlier process handled. */
  const inherited = new Set<string>();
  const keys = new WeakMap<Claim, string>();
  let onDisk: Contents | undefined;
  let store: (StoreSpec & { file: StateFile }) | undefined;
  let due: "tidy" | "all" | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** While a save has not passed, the contents tell of a value that the file lacks. */
  let isAhead = false;
  let hasChangedStore = false;

  /** Begins to keep the journal in a store's file, and goes on with the work that it lists. */
  function open(spec: StoreSpec): void {
    const { file } = spec;
    if (!file || store) return;
    const record = file.journals.get(bot) as JournalRecord | undefined;
    // A lane's committed job comes before the updates that wait in it.
    const works = record?.unfinished.toSorted((a, b) => Number(!a.calls) - Number(!b.calls)).map(resume) ?? [];
    store = { ...spec, file };
    serving.set(file, new Set(serving.get(file)).add(bot));
    files.recordWith({ file, save: saveBatch });
    if (!record) return;
    for (const [key, updateId] of record.handled) {
      handled.set(key, updateId);
      inherited.add(key);
    }
    const isStale = works.length > 0 && host.now() - record.at > STALE_AFTER_MS;
    for (const work of works) {
      unfinished.set(keyOfJob(work), work);
      void takeUp(work, isStale).catch(() => {});
    }
    onDisk = { handled: new Map(handled), unfinished: new Map(unfinished) };
    const reason = "lists unfinished work that is over a day old, which is set aside: see server.parked()";
    if (isStale) void file.keepAside(file.entry, reason).catch(() => {});
  }

  async function takeUp(work: Unfinished, isStale: boolean): Promise<void> {
    const { lane, body, calls } = work;
    const update = updateIn(body);
    const reason = "It was unfinished in a store file over a day old, and may have been carried out since.";
    const change: Change = isStale
      ? { park: { kind: calls ? "calls" : "update", lane, body, calls, reason, pinned: true } }
      : { seen: calls ? undefined : update.update_id, add: [{ ...work, urgent: isExpiring(update), next: true }] };
    // A kill can leave the work in both the storage and the file. This mark has the storage take it once.
    const mark = { value: true, version: host.state.newVersion(), expiresAt: host.now() + SEEN_FOR_MS };
    if (durable) change.writes = [{ key: `~resumed:${keyOfJob(work)}`, expect: 0, entry: mark }];
    await commit(change);
    if (!durable && !isStale) return;
    unfinished.delete(keyOfJob(work));
    tidySoon();
  }

  /** From the job's text, since a handler may have changed the update that it was given. */
  function keyOfClaim(claim: Claim): string {
    const key = keys.get(claim) ?? keyOfJob(claim.job);
    keys.set(claim, key);
    return key;
  }

  /** Follows one step of a job. */
  function note({ job: step, add }: Change): void {
    const claim = step && claims.get(step.id);
    const [update, ...rest] = claim?.updates ?? [];
    // An update that came again must not take the calls of its first handling off the record.
    if (!step || !claim || !update || claim.isRepeat) return;
    const set = "set" in step ? step.set : undefined;
    const key = keyOfClaim(claim);
    const isCommit = claim.job.calls === undefined && (!set || set.calls !== undefined);
    if (isCommit && !update.event) {
      handled.set(key, update.update_id);
      for (const part of rest) {
        handled.set(keyOf(part), part.update_id);
        unfinished.delete(keyOf(part));
      }
    }
    const { lane, body, calls, sent, inFlight } = { ...claim.job, ...unfinished.get(key), ...set };
    if (!set) unfinished.delete(key);
    else if (calls !== undefined) unfinished.set(key, { lane, body, calls, sent, inFlight });
    const isOnDisk = onDisk?.unfinished.has(key);
    // What must not happen twice is on the disk before it begins.
    if (set?.inFlight || (isOnDisk && add?.some(({ task }) => task !== undefined))) due = "all";
    else if (isOnDisk) tidySoon();
  }

  /** Takes in a batch, and makes the save that it calls for, if any. */
  async function saveBatch(changes: Change[], latest: ReadonlyMap<StateFile, Entry>): Promise<void> {
    if (!durable) changes.forEach(note);
    const written = store && latest.get(store.file);
    // What has changed another file, such as the list of admins, must not be handled again either.
    const kind = written || (latest.size > 0 && !durable) ? "all" : due;
    if (!kind) return;
    clearTimeout(timer);
    due = timer = undefined;
    const contents = kind === "all" ? { handled: new Map(handled), unfinished: new Map(unfinished) } : tidied();
    hasChangedStore ||= written !== undefined;
    isAhead = true;
    await files.retry(() => save(contents, written));
    isAhead = false;
  }

  /** What is on the disk and still true. Newer work has not changed the store, so it can safely be handled again. */
  const tidied = (): Contents => ({
    handled: among(handled, onDisk?.handled),
    unfinished: among(unfinished, onDisk?.unfinished),
  });

  async function save(contents: Contents, written?: Entry, others = store?.file.journals): Promise<void> {
    const { file, initial, shape } = store as NonNullable<typeof store>;
    const isEmpty = contents.handled.size + contents.unfinished.size === 0;
    const record = { at: host.now(), handled: [...contents.handled], unfinished: [...contents.unfinished.values()] };
    const journals = new Map(others);
    isEmpty ? journals.delete(bot) : journals.set(bot, record);
    if (written) await file.save(written, journals);
    else if (!(await file.saveJournals(journals)) && !isEmpty) {
      const { entry } = file;
      await file.save(entry.value === undefined ? { ...entry, value: initial, steps: shape?.steps } : entry, journals);
    }
    onDisk = isEmpty ? undefined : contents;
  }

  function saveNow(kind: "tidy" | "all"): Promise<boolean> {
    if (due !== "all") due = kind;
    return commit({}).then(
      () => true,
      () => false,
    );
  }

  /** Without this, a kill long after the last save would send that save's calls again. */
  function tidySoon(): void {
    timer ??= setTimeout(saveNow, TIDY_AFTER_MS, "tidy").unref();
  }

  /** Forgets the updates that Telegram will not deliver again, oldest first. */
  function forget(isConfirmed: (updateId: number, isInherited: boolean) => boolean): void {
    let isChanged = false;
    for (const [key, updateId] of handled) {
      if (!isConfirmed(updateId, inherited.has(key))) continue;
      handled.delete(key);
      inherited.delete(key);
      if (onDisk?.handled.has(key)) isChanged = true;
    }
    // While updates keep coming, their own saves bring the file up to date.
    if (isChanged && handled.size === 0) tidySoon();
  }

  /** Takes what is finished and confirmed off the file. Other bots' records go too, once this one has taken it over. */
  async function close(): Promise<void> {
    clearTimeout(timer);
    if (!store || isAhead) return;
    const { file } = store;
    const others = [...file.journals.keys()].filter((other) => !serving.get(file)?.has(other));
    if (hasChangedStore && others.length > 0) {
      await file.keepAside(file.entry, `holds a record of bot ${others.join(", ")}, which this bot does not act on`);
      await save(tidied(), undefined, new Map([...file.journals].filter(([other]) => !others.includes(other))));
    } else if (onDisk) await save(tidied());
  }

  return {
    open,
    forget,
    close: () => files.inTurn(close),
    isOpen: () => store !== undefined,
    isFull: () => unfinished.size >= MOST_HELD,
    isEmpty: () => handled.size === 0,
    hasInherited: () => inherited.size > 0,

    /** Whether an earlier process has applied this very update to the store. */
    isRepeat: (update: Update): boolean => inherited.size > 0 && inherited.has(keyOf(update)),

    /** The same for a job, which the inbox let in if the server had yet to learn of the store's file. */
    isRepeatedJob(claim: Claim): boolean {
      claim.isRepeat ||= inherited.size > 0 && inherited.has(keyOfClaim(claim));
      return claim.isRepeat;
    },

    /** Saves updates that are about to be confirmed unfinished. Resolves to whether a kill can no longer lose them. */
    async hold(updates: Update[]): Promise<boolean> {
      if (!store) return false;
      for (const update of updates.map(withoutEvent)) {
        const key = keyOf(update);
        if (handled.has(key) || unfinished.has(key)) continue;
        unfinished.set(key, { lane: laneFor(update), body: encodeUpdate({ update, queued: true }) });
      }
      return saveNow("all");
    },

    /** For a webhook, which never learns that its answer arrived: forgets all but the latest, and those that `isAwaited`. */
    trim(isAwaited: (updateId: number, isInherited: boolean) => boolean): void {
      if (handled.size <= MOST_REMEMBERED * 1.1) return;
      let surplus = handled.size - MOST_REMEMBERED;
      forget((updateId, isInherited) => surplus-- > 0 && !isAwaited(updateId, isInherited));
    },
  };
}
