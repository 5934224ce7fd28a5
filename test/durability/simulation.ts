// A real server and client between a simulated Telegram and disk, on a simulated clock, so that a run can be
// replayed exactly and cut off at any of its steps.
import { makeClient, poll } from "tg-ring";
import { afterEach, beforeEach, vi } from "vitest";
import { makeStorage } from "../../src/storage/backend.js";
import { memoryBackend } from "../../src/storage/memory/index.js";
import { hooks } from "../storage/harness.js";

const ME = { id: 1, is_bot: true, first_name: "Bot", username: "a_bot" };
const LONGEST_RUN_MS = 600_000;

const never = () => new Promise(() => {});
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function simulateClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setImmediate", "clearImmediate", "Date", "performance"] });
}

export function useSimulatedClock() {
  beforeEach(() => {
    simulateClock();
    // The client's backoff has jitter, and a run has to replay exactly.
    vi.spyOn(Math, "random").mockReturnValue(0.5);
  });
  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
}

/** What outlives a process. `luck` is a list of mishaps and delays, of which each request and sync takes the next. */
function makeWorld(updates, luck) {
  const draws = [...luck];
  return {
    disk: memoryBackend(true),
    counts: { backlog: 0, timers: 0, tasks: 0 },
    draw: () => draws.shift() ?? { delayMs: 0 },
    pending: [...updates],
    confirmed: [],
    /** The calls that Telegram carried out, in order. */
    carriedOut: [],
    answersLost: new Set(),
  };
}

function handOver(world, { offset = 0 }, { mishap, delayMs }) {
  while (world.pending[0]?.update_id < offset) world.confirmed.push(world.pending.shift());
  const repeats = mishap === "repeat" ? world.confirmed.toReversed() : [];
  return world.pending.length > 0 ? [...repeats, ...world.pending.slice(0, 1 + (delayMs % 4))] : undefined;
}

/** `step` marks a point at which the process can die, and never resolves once it has. */
function makeTransport(world, life, step) {
  async function exchange(method, params, listener) {
    const fortune = world.draw();
    const { mishap, delayMs } = fortune;
    const answer = (status, body) => {
      listener.onStatus(status, undefined);
      listener.onData(Buffer.from(JSON.stringify(body)));
      listener.onEnd();
    };
    await after(delayMs);
    await step();
    if (mishap === "fail") return listener.onError(new Error("connect ECONNREFUSED"));
    listener.onSend();
    if (mishap === "throttle") {
      return answer(429, { ok: false, error_code: 429, description: "Slow down", parameters: { retry_after: 1 } });
    }
    if (params.text === "refused") return answer(400, { ok: false, error_code: 400, description: "Bad Request" });
    const refusal = world.refuse?.(method, params);
    if (refusal) return answer(refusal.error_code, refusal);

    const name = params.text ?? params.gift_id;
    if (name) world.carriedOut.push({ life, name, chat: params.chat_id ?? params.user_id });
    const result = method === "getUpdates" ? handOver(world, params, fortune) : method === "getMe" ? ME : true;
    if (result === undefined) return;
    await after(delayMs);
    await step();
    // A send is given up after its second lost answer, which is the client's business and not a kill's.
    if (mishap !== "lose" || world.answersLost.has(name)) return answer(200, { ok: true, result });
    if (name) world.answersLost.add(name);
    listener.onError(new Error("socket hang up"));
  }

  const send = ({ path, body }, listener) => {
    void exchange(path.split("/").at(-1), JSON.parse(body || "{}"), listener);
    return { abort() {}, pause() {}, resume() {} };
  };
  return { open: async () => send };
}

function makeDisk(world, step) {
  const { disk, draw } = world;
  async function sync(batch) {
    const { mishap, delayMs } = draw();
    await after(delayMs);
    await step();
    if (mishap === "fail") throw new Error("disk full");
    const synced = await disk.sync(batch);
    world.counts = synced.counts;
    await step();
    return synced;
  }
  return makeStorage(async () => ({ ...disk, sync }));
}

/** Runs one process, until it dies at step `cutAt` or all work is done. Resolves to whether it died. */
async function live(world, life, makeApp, cutAt, { durable = true, ...options }) {
  let steps = 0;
  function die() {
    steps = Number.MAX_SAFE_INTEGER;
    return never();
  }
  const step = () => (steps++ >= cutAt ? never() : undefined);
  const client = makeClient({
    token: "1:token",
    baseUrl: "http://localhost",
    transport: makeTransport(world, life, step),
  });
  if (!durable) world.disk = memoryBackend();
  const app = makeApp(die, world, step);
  void poll(client, app, { ...options, storage: makeDisk(world, step), logger: hooks.logger });
  const endBy = Date.now() + LONGEST_RUN_MS;
  const left = ({ pending, counts }) => pending.length + counts.backlog + counts.timers + counts.tasks;
  while (steps <= cutAt && (world.isSaving || left(world) > 0)) {
    if (Date.now() > endBy) throw new Error(`The run is stuck with ${JSON.stringify(world.counts)}`);
    await vi.advanceTimersByTimeAsync(50);
  }
  vi.clearAllTimers();
  world.disk.abandon();
  return steps > cutAt;
}

/**
 * Runs `makeApp(die, world, step)` in one process after another, each dying at its step of `cuts` or on `die()`, and then in one that
 * lives. `refuse(method, params)` can give Telegram's refusal of a call.
 * `options` are the server's, and with `durable: false` the storage dies with each process.
 */
export async function simulate(makeApp, updates, luck, cuts, refuse?, options = {}) {
  const world = { ...makeWorld(updates, luck), refuse };
  let deaths = 0;
  for (const cutAt of [...cuts, Infinity]) {
    if (!(await live(world, deaths, makeApp, cutAt, options))) break;
    deaths++;
  }
  return { ...world, deaths };
}
