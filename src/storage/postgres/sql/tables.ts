export const JOB_COLUMNS = "id, lane, nullif(urgent, false) as urgent, body, calls, key, at, sent, risked, tries";

/** Times of type float8 are the server's clock, in milliseconds. Those of type timestamptz are the database's. */
export const TABLES = `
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

  -- A lane's oldest job has either ready_at or a worker. The jobs behind it have neither.
  create table tg_ring.jobs (
    id bigint generated always as identity primary key,
    bot bigint not null,
    lane text collate "C" not null,
    urgent boolean not null default false,
    body text not null,
    calls text,
    key text collate "C", -- of the timer that it was
    at float8 not null,
    sent integer not null default 0,
    risked boolean not null default false,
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

  create function tg_ring.lock_id(_bot bigint, _name text) returns bigint language sql immutable as $$
    select hashtextextended('tg-ring ' || _bot::text || ' ' || _name, 0)
  $$;

  -- Without news, it only wakes the bot's other workers.
  create function tg_ring.announce(_bot bigint, _worker text, _news text = '') returns void language sql as $$
    select pg_notify('tg_ring_' || _bot::text, _worker || ' ' || _news)
  $$;
`;
