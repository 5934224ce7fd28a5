import type { Backend, Entry, Job, Parked } from "../backend.js";
import type { Line } from "./lines.js";
import { BY_LANE, JOB_COLUMNS } from "./sql/tables.js";
import { decodeEntry, decodeWork, type EntryRow } from "./wire.js";

const READ = `
  select n, asked.key, version, expires_at, steps, case when version <> known then value end as value
  from unnest($2::text[], $3::bigint[]) with ordinality as asked (key, known, n),
    lateral (select * from tg_ring.state where bot = $1 and key = asked.key limit 1) as found`;

// The limit comes first, so that a scan past the end of its prefix does not read the rest of the table.
const SCAN = `
  select * from (
    select key, value, version, expires_at, steps from tg_ring.state
    where bot = $1 and key >= $2 and key > $3 order by key limit $4
  ) as page where starts_with(key, $2) order by key`;

const LANE = `
  select ${JOB_COLUMNS} from tg_ring.jobs where bot = $1 and lane = $2 and ${BY_LANE} order by rank, id limit $3`;

const BEGUN = `select ${JOB_COLUMNS} from tg_ring.jobs where bot = $1 and conversation = $2 and attempts > 0 order by id`;

const PARKED = `
  select id, kind, at, lane, body, calls, reason, nullif(pinned, false) as pinned from tg_ring.parked
  where bot = $1 and id > $2 and ($4::text[] is null or kind = any ($4)) order by id limit $3`;

type Reads = Pick<Backend, "read" | "scan" | "lane" | "begunTasks" | "parked">;

export function makeReads(line: Line, bot: number): Reads {
  let gathering: { keys: string[]; versions: number[]; rows: Promise<Map<number, EntryRow>> } | undefined;
  let previous: Promise<unknown> = Promise.resolve();

  const select = async <Row>(text: string, ...values: unknown[]) => (await line()).query<Row>(text, [bot, ...values]);

  /** Reads that are asked for while one query runs share the next. */
  function gather() {
    const [keys, versions]: [string[], number[]] = [[], []];
    const rows = previous.then(async () => {
      await new Promise(setImmediate);
      gathering = undefined;
      const found = await select<EntryRow & { n: number }>(READ, keys, versions);
      return new Map(found.map((row) => [row.n, row]));
    });
    previous = rows.catch(() => {});
    return { keys, versions, rows };
  }

  async function read(key: string, known?: Entry): Promise<Entry | undefined> {
    gathering ??= gather();
    gathering.keys.push(key);
    const place = gathering.versions.push(known?.version ?? -1);
    const row = (await gathering.rows).get(place);
    return row && (row.version === known?.version ? known : decodeEntry(row));
  }

  return {
    read,
    scan: async (...range) => (await select<EntryRow>(SCAN, ...range)).map((row) => [row.key, decodeEntry(row)]),
    lane: async (lane, limit) => (await select<object>(LANE, lane, limit)).map(decodeWork<Job>),
    begunTasks: async (conversation) => (await select<object>(BEGUN, conversation)).map(decodeWork<Job>),
    parked: async (after, limit, kinds) => (await select<object>(PARKED, after, limit, kinds)).map(decodeWork<Parked>),
  };
}
