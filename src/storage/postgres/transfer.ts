// Whole storages going in and state coming out, for the command line.

import { encodeValue } from "../../codec.js";
import type { Entry, Parked } from "../backend.js";
import type { Dump } from "../sqlite/dump.js";
import { checkDatabase } from "./database.js";
import { makeReads } from "./reads.js";
import { ensureSchema, schemaVersion } from "./schema.js";
import { openSession, type Session } from "./session.js";
import { HEAD, NEXT, REST, VERSION } from "./sql/tables.js";
import { decodeEntry, type EntryRow, toWire } from "./wire.js";

const PAGE_ROWS = 1_000;
const PAGE_PARKED = 100;
const PAGE_CHARS = 4_000_000;

/** The columns that are copied. Ids are drawn afresh, in the old order. */
const COLUMNS = {
  state: "key, value, version, expires_at, steps",
  jobs: `lane, urgent, body, calls, key, at, sent, risked, tries, attempts, rank, retry_at,
    task, conversation, blocks, cancelled`,
  timers: "lane, key, at, body, repeats",
  parked: "kind, at, lane, body, calls, reason, pinned",
  seen: "block, bits, at",
};

type Table = keyof typeof COLUMNS;

export type Copied = { bot: number } & Record<Table, number>;

async function withSession<T>(url: string, use: (session: Session) => Promise<T>): Promise<T> {
  checkDatabase(url);
  const session = await openSession(url, "tg-ring command");
  return use(session).finally(session.end);
}

async function refuseIfTaken(session: Session, bot: number): Promise<void> {
  await session.query("select pg_advisory_xact_lock(tg_ring.lock_id($1, 'write'))", [bot]);
  const workers = await session.query<{ dead: boolean }>(
    `select pg_try_advisory_xact_lock(tg_ring.lock_id(bot, 'worker ' || worker)) as dead
     from tg_ring.workers where bot = $1 and gone_at is null`,
    [bot],
  );
  if (workers.some(({ dead }) => !dead)) {
    throw new Error(`Bot ${bot} is running on this database, so nothing was copied. Stop it, and copy again.`);
  }
  for (const table of Object.keys(COLUMNS)) {
    if ((await session.query(`select from tg_ring.${table} where bot = $1 limit 1`, [bot])).length === 0) continue;
    throw new Error(
      `Bot ${bot} already has data in this database, so nothing was copied. Copy to another database, ` +
        `or delete the bot's rows from these tables in the tg_ring schema: ${Object.keys(COLUMNS).join(", ")}.`,
    );
  }
}

async function copyBot(session: Session, dump: Dump, bot: number): Promise<Copied> {
  async function fill<Item extends object>(table: Table, items: Iterable<Item>, toRow: (item: Item) => object) {
    const insert = `
      insert into tg_ring.${table} (bot, ${COLUMNS[table]})
      select $1, ${COLUMNS[table]} from jsonb_populate_recordset(null::tg_ring.${table}, $2) with ordinality
      order by ordinality`;
    const page: string[] = [];
    let [rows, chars] = [0, 0];
    for (const item of items) {
      const row = toWire(toRow(item));
      rows++;
      chars += row.length;
      if (page.push(row) < PAGE_ROWS && chars < PAGE_CHARS) continue;
      chars = 0;
      await session.query(insert, [bot, `[${page.splice(0).join()}]`], Infinity);
    }
    await session.query(insert, [bot, `[${page.join()}]`], Infinity);
    return rows;
  }

  const copied = {
    bot,
    state: await fill("state", dump.state(bot), ([key, { value, version, expiresAt, steps }]) => ({
      key,
      value: encodeValue(value),
      version,
      expires_at: expiresAt,
      steps,
    })),
    jobs: await fill("jobs", dump.jobs(bot), (job) => ({
      ...job,
      risked: job.inFlight,
      urgent: job.urgent ?? false,
      cancelled: job.cancelled ?? false,
      rank: job.until !== undefined ? HEAD : job.next ? NEXT : REST,
      retry_at: job.until,
    })),
    timers: await fill("timers", dump.timers(bot), (timer) => ({ ...timer, repeats: timer.repeats ?? false })),
    parked: await fill("parked", dump.parked(bot), (work) => ({ ...work, pinned: work.pinned ?? false })),
    seen: await fill("seen", dump.seen(bot), (row) => ({
      ...row,
      bits: `\\x${Buffer.from(row.bits).toString("hex")}`,
    })),
  };
  // Each lane's first job stays ahead of the `next` ones that were behind it.
  const lead = `
    update tg_ring.jobs set rank = ${NEXT}
    where rank = ${REST} and id = any (array(select min(id) from tg_ring.jobs where bot = $1 group by lane))`;
  await session.query(lead, [bot], Infinity);
  const offer = "select tg_ring.offer($1, array(select lane from tg_ring.jobs where bot = $1)), tg_ring.take_stock($1)";
  await session.query(offer, [bot], Infinity);
  return copied;
}

/** One transaction: if anything fails, the session ends and nothing has been written. */
export function copyInto(url: string, dump: Dump, bots: number[]): Promise<Copied[]> {
  return withSession(url, async (session) => {
    await ensureSchema(session);
    await session.query("begin");
    for (const bot of bots) await refuseIfTaken(session, bot);
    const copied: Copied[] = [];
    for (const bot of bots) copied.push(await copyBot(session, dump, bot));
    await session.query("commit", [], Infinity);
    return copied;
  });
}

async function beginReading(session: Session): Promise<[version: number, bots: number[]]> {
  await session.query("begin isolation level repeatable read read only");
  const version = await schemaVersion(session);
  const bots = version > 0 ? await session.query<{ bot: number }>("select bot from tg_ring.bots order by bot") : [];
  return [version, bots.map(({ bot }) => bot)];
}

/** The state of the bot that `choose` picks, at one moment. It works beside running servers. */
export function readState(url: string, choose: (bots: number[]) => number): Promise<[string, Entry][]> {
  return withSession(url, async (session) => {
    const [, bots] = await beginReading(session);
    const chosen = choose(bots);
    const page = `select * from tg_ring.state where bot = $1 and key > $2 order by key limit ${PAGE_ROWS}`;
    const entries: [string, Entry][] = [];
    for (;;) {
      const rows = await session.query<EntryRow>(page, [chosen, entries.at(-1)?.[0] ?? ""]);
      for (const row of rows) entries.push([row.key, decodeEntry(row)]);
      if (rows.length < PAGE_ROWS) return entries;
    }
  });
}

/** Hands `use` the parked work of the bot that `choose` picks, at one moment. It works beside running servers. */
export function readParked(
  url: string,
  choose: (bots: number[]) => number,
  use: (works: AsyncIterable<Parked>, bot: number) => Promise<void>,
): Promise<void> {
  return withSession(url, async (session) => {
    const [version, bots] = await beginReading(session);
    if (version > 0 && version < VERSION) {
      throw new Error(
        `The tg_ring schema in this database has version ${version}, and this command needs ${VERSION}. ` +
          "Start the bot once with this release of tg-ring, which migrates it.",
      );
    }
    const bot = choose(bots);
    const { parked } = makeReads(async () => session, bot);
    async function* works() {
      for (let page = await parked(0, PAGE_PARKED); page.length > 0; ) {
        yield* page;
        page = await parked((page.at(-1) as Parked).id, PAGE_PARKED);
      }
    }
    return use(works(), bot);
  });
}
