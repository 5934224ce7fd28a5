import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { messageOfError } from "../../logger.js";
import { type Backend, type Counts, type Hooks, WHOLE_STORAGE } from "../backend.js";
import type { Database } from "./database.js";
import { makeLines, RETRY_MS } from "./lines.js";
import { makeLocks } from "./locks.js";
import { makeReads } from "./reads.js";
import { ensureSchema } from "./schema.js";
import { BEAT_MS, type Session } from "./session.js";
import { sessionName } from "./sql/workers.js";
import { makeSync } from "./sync.js";
import { makeWatchdog } from "./watchdog.js";
import { makeNoticeReader } from "./wire.js";

/** After an outage the others get this long to come back for their claims, so that a restart repeats no work. */
const GRACE_MS = 3_000;
const LEAVE_MS = 3_000;

export async function openPostgres(database: Database, bot: number, hooks: Hooks): Promise<Backend> {
  const { logger, wake, onNotice, onFault = () => {} } = hooks;
  const worker = randomBytes(8).toString("hex");
  const lines = makeLines(database, sessionName(bot, worker));
  /** Syncs go through the session that proves this worker alive, so none can land once it is taken for dead. */
  const main = lines.line(enlist);
  const side = lines.line();
  const watchdog = makeWatchdog((error) => onFault(WHOLE_STORAGE, error), lines.closed);
  const runSync = makeSync(main, watchdog.watch, bot, worker);
  const pause = (ms: number) => sleep(ms, undefined, { signal: lines.closed });
  let mainPid: number | undefined;
  let graceUntil = 0;
  let counts: Counts | undefined;
  let secondLook: NodeJS.Timeout | undefined;
  let closing: Promise<void> | undefined;

  function listenTo(session: Session): void {
    const readPiece = makeNoticeReader(onNotice);
    session.onNotification((payload) => {
      const [, from, piece] = /^(\w+) (?:[\d.]+ (.*))?$/s.exec(payload) ?? [];
      if (from === worker || closing) return;
      try {
        piece === undefined ? wake() : readPiece(piece);
      } catch (error) {
        logger.warn({ error: messageOfError(error) }, "Ignored a notice from another worker that could not be read.");
      }
    });
  }

  async function enlist(session: Session): Promise<void> {
    const isReturn = mainPid !== undefined;
    await ensureSchema(session);
    listenTo(session);
    const [row] = await session.query<{ enlist: number }>("select tg_ring.enlist($1, $2, $3)", [bot, worker, mainPid]);
    mainPid = row?.enlist;
    session.ended.addEventListener("abort", () => {
      graceUntil = Infinity;
      if (!closing) logger.warn({ error: messageOfError(session.ended.reason) }, "Lost PostgreSQL. Connecting again.");
    });
    if (!isReturn || closing) return;
    graceUntil = performance.now() + GRACE_MS;
    logger.info({}, "Connected to PostgreSQL again.");
    wake();
  }

  /** Runs beside the syncs, which may be stuck behind the very worker that it has to remove. */
  async function patrol(): Promise<void> {
    const session = await side();
    if (performance.now() < graceUntil) return;
    const text = "select tg_ring.patrol($1, $2) as dead, tg_ring.counts($1) as latest";
    const [{ dead, latest }] = (await session.query(text, [bot, worker])) as [{ dead: number; latest: Counts }];
    if (dead > 0) logger.warn({ workers: dead }, "A worker died or froze. Its chats move to the others.");
    // An idle worker's health would otherwise show old counts for ever.
    if (counts && !closing && !isDeepStrictEqual(counts, latest)) wake();
  }

  async function patrolAtLast(): Promise<void> {
    for (;;) {
      try {
        await main();
        return await patrol();
      } catch {
        await pause(RETRY_MS);
      }
    }
  }

  async function keepWatch(): Promise<void> {
    for (;;) {
      await pause(BEAT_MS);
      await watchdog.watch(patrolAtLast());
    }
  }

  async function leave(): Promise<void> {
    clearTimeout(secondLook);
    // If this fails, the others free the claims once the session has ended.
    const left = main().then((session) => session.query("select tg_ring.leave($1, $2)", [bot, worker]));
    await Promise.race([left, pause(watchdog.isSilent ? RETRY_MS : LEAVE_MS)]).catch(() => {});
    await lines.close();
  }

  try {
    const session = await main();
    await patrol();
    await session.query("select tg_ring.take_stock($1)", [bot]);
  } catch (error) {
    closing = lines.close();
    await closing;
    throw error;
  }
  keepWatch().catch(() => {});

  return {
    durable: true,
    async sync(batch) {
      const { lookAgainMs, ...synced } = await runSync(batch);
      counts = synced.counts;
      clearTimeout(secondLook);
      if (lookAgainMs !== undefined && !closing) secondLook = setTimeout(wake, lookAgainMs);
      return synced;
    },
    ...makeReads(side, bot),
    lock: makeLocks(lines, bot, onFault),
    close: () => {
      closing ??= leave();
      return closing;
    },
  };
}
