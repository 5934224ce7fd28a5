// The tables, as the steps that lead to each version. A step that has been released never changes.
// Times of type float8 are the server's clock, in milliseconds. Those of type timestamptz are the database's.
import { LARGE_JOB } from "../../backend.js";

export const JOB_COLUMNS = `
  id, lane, nullif(urgent, false) as urgent, body, calls, key, at, sent, risked as "inFlight", tries, attempts,
  task, conversation, blocks, nullif(cancelled, false) as cancelled`;

/** A lane is in the order of its jobs' ranks, and then of their ids. */
export const [HEAD, NEXT, REST] = [0, 1, 2];

/**
 * These hold for every row. An index that has one as its condition serves only the statements that repeat it: when a
 * table was last seen nearly empty, the planner would as soon read all of that index as look up one row in another.
 */
export const BY_LANE = `rank >= ${HEAD}`;
export const BY_TIME = "at > '-infinity'";

const VERSION_1 = `
  create table tg_ring.bots (
    bot bigint primary key,
    -- Kept as the rows change, since counting a million timers takes long.
    backlog bigint not null default 0,
    timers bigint not null default 0,
    parked bigint not null default 0
  );

  create table tg_ring.state (
    bot bigint,
    key text collate "C",
    value text not null,
    version bigint not null,
    expires_at float8,
    primary key (bot, key)
  );
  create index state_expiry on tg_ring.state (bot, expires_at) where expires_at is not null;

  create table tg_ring.seen (
    bot bigint,
    block bigint,
    bits bytea not null,
    at float8 not null,
    primary key (bot, block)
  );

  create table tg_ring.jobs (
    id bigint generated always as identity primary key,
    bot bigint not null,
    lane text collate "C" not null,
    urgent boolean not null default false,
    body text not null,
    calls text,
    key text collate "C",
    at float8 not null,
    sent integer not null default 0,
    risked boolean not null default false, -- Job.inFlight
    tries integer not null default 0,
    ready_at timestamptz,
    worker text collate "C"
  );
  create index jobs_lane on tg_ring.jobs (lane, bot, id);
  create index jobs_key on tg_ring.jobs (lane, bot, key) where key is not null;
  create index jobs_ready on tg_ring.jobs (bot, urgent, ready_at, id) where ready_at is not null;
  create index jobs_claimed on tg_ring.jobs (worker, urgent) where worker is not null;

  create table tg_ring.timers (
    id bigint generated always as identity primary key,
    bot bigint not null,
    lane text collate "C" not null,
    key text collate "C",
    at float8 not null,
    body text not null,
    unique (lane, bot, key)
  );
  create index timers_due on tg_ring.timers (bot, at, id);

  create table tg_ring.parked (
    bot bigint,
    id bigint generated always as identity,
    kind text not null,
    at float8 not null,
    lane text not null,
    body text not null,
    calls text,
    reason text not null,
    primary key (bot, id)
  );

  create table tg_ring.workers (
    worker text collate "C" primary key,
    bot bigint not null,
    gone_at timestamptz,
    -- The outcome of its last sync, for when the answer is lost on the way.
    serial bigint not null default 0,
    verdicts text[],
    claimed bigint[]
  );
  create index workers_live on tg_ring.workers (bot) where gone_at is null;
`;

const VERSION_2 = `
  drop function if exists
    tg_ring.announce, tg_ring.apply, tg_ring.change_parked, tg_ring.change_timer, tg_ring.claim, tg_ring.counts,
    tg_ring.enlist, tg_ring.free_claims, tg_ring.judge, tg_ring.leave, tg_ring.lock_id, tg_ring.mark_seen, tg_ring.offer,
    tg_ring.patrol, tg_ring.prune, tg_ring.sessions, tg_ring.step_job, tg_ring.sync, tg_ring.take_stock, tg_ring.write;

  alter table tg_ring.bots add failed bigint not null default 0, add tasks bigint not null default 0;
  alter table tg_ring.state add steps integer;
  alter table tg_ring.timers add repeats boolean not null default false;
  drop index tg_ring.timers_due;
  create index timers_due on tg_ring.timers (bot, at, id) where ${BY_TIME};

  -- Version 1 did not record which parked work concerns money, so all of it is pinned.
  alter table tg_ring.parked add pinned boolean not null default true;
  alter table tg_ring.parked alter pinned set default false;
  create index parked_droppable on tg_ring.parked (bot, kind, id) where not pinned;

  -- With no default, it keeps out an older worker that read the schema's version just before this step.
  alter table tg_ring.workers add version integer not null default 1, add dropped bigint not null default 0;
  alter table tg_ring.workers alter version drop default;

  -- A job of rank HEAD has just one of ready_at, worker, paused_until and retry_at. The others have none.
  drop index tg_ring.jobs_lane, tg_ring.jobs_ready, tg_ring.jobs_claimed;
  alter table tg_ring.jobs
    add rank smallint not null default ${REST},
    add paused_until timestamptz,
    add retry_at float8,
    add attempts integer not null default 0,
    add task text collate "C",
    add conversation text collate "C",
    add blocks text collate "C",
    add cancelled boolean not null default false;
  -- The capacity that it is claimed under.
  alter table tg_ring.jobs add sort text collate "C" generated always as (case
    when cancelled then 'cancelled'
    when task is not null then 'task ' || task
    when length(substr(body, 1, ${LARGE_JOB + 1})) + coalesce(length(substr(calls, 1, ${LARGE_JOB + 1})), 0) > ${LARGE_JOB}
      then 'large'
    when urgent then 'urgent'
    else 'lanes'
  end) stored;
  update tg_ring.jobs set rank = ${HEAD} where ready_at is not null or worker is not null;
  -- Version 1 counted a handler's trial runs in sent.
  update tg_ring.jobs set attempts = sent, sent = 0 where calls is null and sent > 0;
  create index jobs_lane on tg_ring.jobs (lane, bot, rank, id) where ${BY_LANE};
  create index jobs_ready on tg_ring.jobs (bot, sort, ready_at, id) where ready_at is not null;
  create index jobs_claimed on tg_ring.jobs (worker, sort) where worker is not null;
  create index jobs_paused on tg_ring.jobs (bot, paused_until) where paused_until is not null;
  create index jobs_retry on tg_ring.jobs (bot, retry_at) where retry_at is not null;
  create index jobs_blocking on tg_ring.jobs (blocks, bot) where blocks is not null;
  create index tasks_open on tg_ring.jobs (conversation, bot, task, key) where conversation is not null and not cancelled;
  create index tasks_begun on tg_ring.jobs (conversation, bot, id) where conversation is not null and attempts > 0;
`;

export const STEPS = [VERSION_1, VERSION_2];
/** Covers the routines as well as the tables: a change to either needs a new step, which drops the old routines. */
export const VERSION = STEPS.length;
