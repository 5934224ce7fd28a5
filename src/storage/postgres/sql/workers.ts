// A worker is alive while its session holds the advisory lock of its name. PostgreSQL frees that when the session ends.
import { FAILED_KINDS } from "../../backend.js";
import { BEAT_MS, SILENCE_MS } from "../session.js";
import { BY_TIME, VERSION } from "./tables.js";

/** What `tg_ring.sessions` finds a worker's connections by. */
export const sessionName = (bot: number, worker: string): string => `tg-ring ${bot} ${worker}`;

export const IS_FAILED = `kind = any ('{${FAILED_KINDS}}')`;

export const WORKERS = `
  create function tg_ring.lock_id(_bot bigint, _name text) returns bigint language sql immutable as $$
    select hashtextextended('tg-ring ' || _bot::text || ' ' || _name, 0)
  $$;

  -- Without news, it only wakes the bot's other workers.
  create function tg_ring.announce(_bot bigint, _worker text, _news text = '') returns void language sql as $$
    select pg_notify('tg_ring_' || _bot::text, _worker || ' ' || _news)
  $$;

  create function tg_ring.counts(_bot bigint) returns json language plpgsql as $$
  declare
    _kept record;
    _running bigint := 0;
  begin
    select * into _kept from tg_ring.bots where bot = _bot;
    if _kept.tasks > 0 then
      select count(task) into _running from tg_ring.jobs
      where worker = any (array(select worker from tg_ring.workers where bot = _bot and gone_at is null));
    end if;
    return json_build_object(
      'backlog', _kept.backlog, 'timers', _kept.timers, 'parked', _kept.parked, 'failed', _kept.failed,
      'tasks', _kept.tasks, 'runningTasks', _running
    );
  end $$;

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
    insert into tg_ring.workers (worker, bot, version) values (_worker, _bot, ${VERSION})
    on conflict (worker) do update set gone_at = null;
    execute format('listen %I', 'tg_ring_' || _bot::text);
    return pg_backend_pid();
  end $$;

  -- Run at each start, which also puts the counts right after rows were deleted by hand.
  create function tg_ring.take_stock(_bot bigint) returns void language plpgsql as $$
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    insert into tg_ring.bots (bot) values (_bot) on conflict do nothing;
    update tg_ring.bots set
      (backlog, tasks) = (select count(*) - count(task), count(task) from tg_ring.jobs where bot = _bot),
      timers = (select count(*) from tg_ring.timers where bot = _bot and ${BY_TIME}),
      (parked, failed) = (
        select count(*) filter (where not ${IS_FAILED}), count(*) filter (where ${IS_FAILED})
        from tg_ring.parked where bot = _bot
      )
    where bot = _bot;
    delete from tg_ring.workers where bot = _bot and gone_at < now() - interval '30 days';
  end $$;

  -- Tells whether all are free. A task that is just being cancelled is left for the next patrol, so this never waits.
  create function tg_ring.free_claims(_bot bigint, _worker text, _refund integer) returns boolean language sql as $$
    update tg_ring.jobs set worker = null, ready_at = now(), tries = greatest(0, tries - _refund)
    where id = any (array(select id from tg_ring.jobs where worker = _worker for update skip locked));
    select tg_ring.announce(_bot, _worker);
    select not exists (select from tg_ring.jobs where worker = _worker);
  $$;

  create function tg_ring.leave(_bot bigint, _worker text) returns void language plpgsql as $$
  begin
    if tg_ring.free_claims(_bot, _worker, 1) then delete from tg_ring.workers where worker = _worker; end if;
  end $$;

  -- Frees the claims of the dead, and gives their number.
  create function tg_ring.patrol(_bot bigint, _worker text) returns integer language plpgsql as $$
  declare
    _other text;
    _dead text[] := '{}';
  begin
    for _other in select worker from tg_ring.workers where bot = _bot and gone_at is null and worker <> _worker loop
      continue when not pg_try_advisory_xact_lock(tg_ring.lock_id(_bot, 'worker ' || _other));
      continue when not tg_ring.free_claims(_bot, _other, 0);
      update tg_ring.workers set gone_at = now(), claimed = '{}' where worker = _other and gone_at is null;
      if found then _dead := _dead || _other; end if;
    end loop;
    -- No timeout ends a session that waits for a lock, or whose process froze halfway through a message.
    perform pg_terminate_backend(pid) from tg_ring.sessions(_bot)
    where worker <> _worker and (stalled or worker = any (_dead));
    return cardinality(_dead);
  end $$;
`;
