// A worker is alive while its session holds the advisory lock of its name. PostgreSQL frees that when the session ends.
import { BEAT_MS, SILENCE_MS } from "../session.js";

/** What `tg_ring.sessions` finds a worker's connections by. */
export const sessionName = (bot: number, worker: string): string => `tg-ring ${bot} ${worker}`;

export const WORKERS = `
  create function tg_ring.counts(_bot bigint) returns json language sql as $$
    select json_build_object('backlog', backlog, 'timers', timers, 'parked', parked) from tg_ring.bots where bot = _bot
  $$;

  -- The bot's connections that this user is allowed to end.
  create function tg_ring.sessions(_bot bigint) returns table (pid integer, worker text, stalled boolean)
  language sql as $$
    select pid, split_part(application_name, ' ', 3),
      wait_event in ('ClientRead', 'ClientWrite') and state_change < now() - interval '${SILENCE_MS + BEAT_MS / 2} ms'
    from pg_stat_activity
    where datname = current_database() and usename = current_user
      and starts_with(application_name, 'tg-ring ' || _bot::text || ' ')
  $$;

  -- A worker that comes back before anyone has missed it keeps its claims.
  create function tg_ring.enlist(_bot bigint, _worker text, _old_pid integer) returns integer language plpgsql as $$
  begin
    perform pg_terminate_backend(pid) from tg_ring.sessions(_bot)
    where worker = _worker and pid = _old_pid and pid <> pg_backend_pid();
    perform pg_advisory_lock(tg_ring.lock_id(_bot, 'worker ' || _worker));
    insert into tg_ring.workers (worker, bot) values (_worker, _bot) on conflict (worker) do update set gone_at = null;
    execute format('listen %I', 'tg_ring_' || _bot::text);
    return pg_backend_pid();
  end $$;

  -- Run at each start, which also puts the counts right after rows were deleted by hand.
  create function tg_ring.take_stock(_bot bigint) returns void language plpgsql as $$
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    insert into tg_ring.bots (bot) values (_bot) on conflict do nothing;
    update tg_ring.bots set
      backlog = (select count(*) from tg_ring.jobs where bot = _bot),
      timers = (select count(*) from tg_ring.timers where bot = _bot),
      parked = (select count(*) from tg_ring.parked where bot = _bot)
    where bot = _bot;
    delete from tg_ring.workers where bot = _bot and gone_at < now() - interval '30 days';
  end $$;

  create function tg_ring.free_claims(_bot bigint, _worker text, _refund integer) returns void language sql as $$
    update tg_ring.jobs set worker = null, ready_at = now(), tries = greatest(0, tries - _refund) where worker = _worker;
    select tg_ring.announce(_bot, _worker);
  $$;

  create function tg_ring.leave(_bot bigint, _worker text) returns void language sql as $$
    delete from tg_ring.workers where worker = _worker;
    select tg_ring.free_claims(_bot, _worker, 1);
  $$;

  -- Frees the claims of the dead, and gives their number.
  create function tg_ring.patrol(_bot bigint, _worker text) returns integer language plpgsql as $$
  declare
    _other text;
    _dead text[] := '{}';
  begin
    for _other in select worker from tg_ring.workers where bot = _bot and gone_at is null and worker <> _worker loop
      continue when not pg_try_advisory_xact_lock(tg_ring.lock_id(_bot, 'worker ' || _other));
      update tg_ring.workers set gone_at = now(), claimed = '{}' where worker = _other and gone_at is null;
      continue when not found;
      perform tg_ring.free_claims(_bot, _other, 0);
      _dead := _dead || _other;
    end loop;
    -- No timeout ends a session that waits for a lock, or whose process froze halfway through a message.
    perform pg_terminate_backend(pid) from tg_ring.sessions(_bot)
    where worker <> _worker and (stalled or worker = any (_dead));
    return cardinality(_dead);
  end $$;
`;
