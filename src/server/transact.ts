import type { Op } from "../api.js";
import type { Awaitable, BotRequest } from "../spec.js";
import type { Change, Entry, Verdict, Write } from "../storage/backend.js";
import { openTx } from "../storage/tx.js";
import { withKeys } from "../with-keys.js";
import { type Host, type Run, runOf, runtimeFor } from "./runtime.js";
import type { Release } from "./slots.js";
import { tell } from "./telling.js";

/** Stands for the update in a transaction of the server's own, whose conflicts are no handler's fault. */
const OWN_WORK = Object.freeze({ update_id: 0 });

/** Oversees a handler: see watch.ts. */
export interface Watch {
  signal: AbortSignal;
  /** Waits off the handler's clock. */
  wait<T>(promise: Promise<T>): Promise<T>;
  /** Runs the handler on the clock, and rejects as soon as `signal` aborts. */
  run<T>(handler: () => Awaitable<T>): Promise<T>;
}

export function unwatched(signal: AbortSignal = new AbortController().signal): Watch {
  return { signal, wait: (promise) => promise, run: async (handler) => handler() };
}

export interface Committed<T> {
  verdict: Verdict;
  response: T;
  calls: Op[];
  run: Run;
  writes: Write[];
  /** The entries that `writes` replaced. */
  replaced: Map<string, Entry>;
}

/**
 * Runs `handler` and commits its writes and timers, together with whatever `rest` makes of its calls.
 * If a value that it wrote rests on a stale read, nothing is committed and it runs again, in turn.
 */
export async function transact<T>(
  host: Host,
  request: BotRequest,
  handler: (request: BotRequest) => Awaitable<T>,
  watch: Watch,
  rest: (calls: Op[]) => Change = () => ({}),
): Promise<Committed<T>> {
  const { state, turns } = host;
  const who = { update_id: request.update.update_id };
  let release: Release | undefined;
  let taking: Promise<void> | undefined;
  let ended = false;

  function takeTurn(): Promise<void> | undefined {
    if (release) return undefined;
    if (taking) return taking;
    const free = turns.isFree();
    const turn = turns.take(who, watch.signal).then((given) => {
      taking = undefined;
      release = given;
      if (ended) endTurn();
    });
    taking = free ? turn : watch.wait(turn);
    return taking;
  }

  function endTurn(): void {
    release?.();
    release = undefined;
  }

  /** Resolves to the keys in conflict, if there are any. */
  async function commit(run: Run, response: T): Promise<Committed<T> | string[]> {
    const keys = run.transaction.writtenKeys();
    const change = withKeys(rest(run.calls), { timers: run.timers });
    for (;;) {
      const known = keys.map(state.peek);
      const loaded = known.includes(undefined) ? await Promise.all(keys.map(state.load)) : known;
      if (!release && keys.some((key) => turns.reserved.has(key))) {
        await takeTurn();
        continue;
      }
      // From here to the staging nothing is awaited, so no other write can come between.
      const replaced = new Map(keys.map((key, index) => [key, state.peek(key) ?? (loaded[index] as Entry)]));
      const { writes, conflicts } = run.transaction.resolve(replaced);
      if (conflicts.length > 0) return conflicts;
      const synced = state.commit(withKeys(change, { writes }));
      if (!state.shared) endTurn();
      const verdict = await synced;
      if (verdict !== "conflict") return { verdict, response, calls: run.calls, run, writes, replaced };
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
        fits: [],
        taken: { responses: [] },
        takers: { setStore: 0, setSession: 0 },
        routes: [],
        matched: [],
        takeTurn,
        endTurn: conflicts.length > 0 ? () => {} : endTurn,
        wait: watch.wait,
      };
      const response = await watch.run(() =>
        handler(withKeys(request, { signal: watch.signal, runtime: runtimeFor(run) })),
      );
      transaction.close();
      const outcome = await commit(run, response);
      if (!Array.isArray(outcome)) return outcome;
      conflicts = outcome;
      if (request.update !== OWN_WORK)
        host.logger.warn(
          { ...who, keys: conflicts },
          "State changed while a handler was using it, so the handler runs again, in turn. " +
            "To avoid that, write a function of the old value instead of a new value.",
        );
      await takeTurn();
      for (const key of conflicts) turns.reserved.add(key);
      if (state.shared) await Promise.all(conflicts.map((reserve) => state.commit({ notice: tell({ reserve }) })));
    }
  } finally {
    ended = true;
    endTurn();
  }
}

/** A transaction of the server's own, outside any handler. */
export async function mutate<T>(host: Host, change: (run: Run) => Awaitable<T>, rest?: () => Change): Promise<T> {
  const request = { update: OWN_WORK } as BotRequest;
  return (await transact(host, request, (opened) => change(runOf(opened) as Run), unwatched(), rest)).response;
}
