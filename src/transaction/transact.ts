import { warnOnce } from "../logger.js";
import type { Awaitable, BotRequest } from "../spec.js";
import { type Change, DamagedError, type Entry, type Verdict, type Write } from "../storage/backend.js";
import { withKeys } from "../with-keys.js";
import { type Host, type Run, runOf, runtimeFor } from "./run.js";
import type { Release } from "./turn.js";
import { DAMAGED, openTx } from "./tx.js";

/** Of keys written, and of timers set or cancelled, in one commit. */
const MOST_CHANGES = 5_000_000;

function checkCount(count: number, what: string): void {
  if (count <= MOST_CHANGES) return;
  throw new RangeError(
    `A response can change ${MOST_CHANGES} ${what} at most, not ${count}. Spread them over several.`,
  );
}

const isEmpty = ({ timers, add }: Change, writes: Write[]) => !(timers?.length || add?.length || writes.length);

/** Stands for the update in a transaction of the server's own, whose conflicts are no handler's fault. */
const OWN_WORK = Object.freeze({ update_id: 0 });

/** How a handler is run. Under a server it gets a slot and a deadline: see engine/supervisor.ts. */
export interface Supervision {
  signal: AbortSignal;
  /** Waits for `promise` without counting the time against the deadline. */
  wait<T>(promise: Promise<T>): Promise<T>;
  /** Runs the handler, and rejects as soon as `signal` aborts. */
  run<T>(handler: () => Awaitable<T>): Promise<T>;
}

export function unsupervised(signal: AbortSignal = new AbortController().signal): Supervision {
  return { signal, wait: (promise) => promise, run: async (handler) => handler() };
}

export interface Commit<T> {
  verdict: Verdict;
  response: T;
  run: Run;
  writes: Write[];
  /** The entries that `writes` replaced. */
  replaced: Map<string, Entry>;
}

/**
 * Runs `handler` and commits its writes and timers, together with whatever `rest` adds to the same change.
 * If a value that it wrote rests on a stale read, nothing is committed and it runs again, in turn.
 */
export async function transact<T>(
  host: Host,
  request: BotRequest,
  handler: (request: BotRequest) => Awaitable<T>,
  supervision: Supervision,
  rest: (run: Run) => Change = () => ({}),
): Promise<Commit<T>> {
  const { state, turns } = host;
  const who = { update_id: request.update.update_id };
  let release: Release | undefined;
  let taking: Promise<void> | undefined;
  let ended = false;

  function takeTurn(): Promise<void> | undefined {
    if (release) return undefined;
    if (taking) return taking;
    const free = turns.isFree();
    const turn = turns.take(who, supervision.signal).then((given) => {
      taking = undefined;
      release = given;
      if (ended) endTurn();
    });
    taking = free ? turn : supervision.wait(turn);
    return taking;
  }

  function endTurn(): void {
    release?.();
    release = undefined;
  }

  /** Resolves to the keys in conflict, if there are any. */
  async function commit(run: Run, response: T): Promise<Commit<T> | string[]> {
    const keys = run.transaction.writtenKeys();
    checkCount(keys.length, "keys");
    checkCount(run.timers.length, "timers");
    const change = rest(run);
    change.timers = change.timers?.concat(run.timers) ?? run.timers;
    if (run.cancels.length > 0) change.cancel = run.cancels;
    // A value that cannot be decoded can still be overwritten.
    const load = (key: string) =>
      state.load(key).catch((error) => {
        if (error instanceof DamagedError && run.transaction.replaces(key)) return DAMAGED;
        throw error;
      });
    for (;;) {
      const known = keys.map(state.peek);
      const loaded = known.includes(undefined) ? await Promise.all(keys.map(load)) : known;
      // The holder of the turn has lost a conflict on a reserved key, so other writers of it wait for the turn too.
      if (!release && keys.some((key) => turns.reserved.has(key))) {
        await takeTurn();
        continue;
      }
      // From here to the staging nothing is awaited, so no other write can come between.
      const replaced = new Map(keys.map((key, index) => [key, state.peek(key) ?? (loaded[index] as Entry)]));
      const { writes, conflicts, checks } = run.transaction.resolve(replaced);
      if (conflicts.length > 0) return conflicts;
      // The exception is a schema that answers later. If a key has changed by then, the writes are worked out again.
      if (checks.length > 0) {
        await Promise.all(checks);
        if (keys.some((key) => (state.peek(key) ?? replaced.get(key)) !== replaced.get(key))) continue;
      }
      if (request.update === OWN_WORK && isEmpty(change, writes))
        return { verdict: "ok", response, run, writes, replaced };
      // This makes the writes visible to the next handler, and submits the change to the writer.
      const synced = state.commit(withKeys(change, { writes }));
      if (!state.shared) endTurn();
      const verdict = await synced;
      if (verdict !== "conflict") return { verdict, response, run, writes, replaced };
    }
  }

  try {
    for (let conflicts: string[] = []; ; ) {
      const transaction = openTx(state, host.now());
      const run: Run = {
        host,
        transaction,
        calls: [],
        timers: [],
        tasks: [],
        cancels: [],
        rewrites: [],
        applied: { responses: [] },
        depth: { setStore: 0, setSession: 0 },
        routes: [],
        matched: [],
        takeTurn,
        endTurn: conflicts.length > 0 ? () => {} : endTurn,
        wait: supervision.wait,
      };
      const response = await supervision.run(() =>
        handler(withKeys(request, { signal: supervision.signal, runtime: runtimeFor(run) })),
      );
      transaction.close();
      const outcome = await commit(run, response);
      if (!Array.isArray(outcome)) return outcome;
      conflicts = outcome;
      if (request.update !== OWN_WORK)
        warnOnce(
          host.logger,
          { ...who, keys: conflicts },
          "State changed while a handler was using it, so the handler runs again, in turn. " +
            "To avoid that, write a function of the old value instead of a new value.",
        );
      await takeTurn();
      for (const key of conflicts) turns.reserved.add(key);
      // Other processes reserve those keys too.
      if (state.shared)
        await Promise.all(conflicts.map((reserve) => state.commit({ notice: JSON.stringify({ reserve }) })));
    }
  } finally {
    ended = true;
    endTurn();
  }
}

/** A transaction of the server's own, outside any handler. */
export async function mutate<T>(host: Host, change: (run: Run) => Awaitable<T>, rest?: () => Change): Promise<T> {
  const request = { update: OWN_WORK } as BotRequest;
  return (await transact(host, request, (opened) => change(runOf(opened) as Run), unsupervised(), rest)).response;
}
