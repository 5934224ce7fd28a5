// What a change does to jobs. The caller holds the bot's write lock, and then offers the lanes that these give.
import { BY_LANE, HEAD, NEXT, REST } from "./tables.js";

const firstIn = (lane: string) =>
  `(select id from tg_ring.jobs where lane = ${lane} and bot = _bot and ${BY_LANE} order by rank, id limit 1)`;

export const JOBS = `
  -- Gives each lane a head that is ready, unless it has a head or is blocked.
  create function tg_ring.offer(_bot bigint, _lanes text[]) returns boolean language plpgsql as $$
  declare
    _ready_at timestamptz := clock_timestamp();
  begin
    update tg_ring.jobs as job set rank = ${HEAD}, ready_at = _ready_at
    where id = any (array(select ${firstIn("name")} from (select distinct unnest(_lanes)) as lanes (name)))
      and rank <> ${HEAD}
      and (task is null or (select id from tg_ring.jobs where blocks = job.lane and bot = _bot limit 1) is null);
    return found;
  end $$;

  create function tg_ring.add_jobs(_bot bigint, _now float8, _jobs jsonb[], out _lanes text[], out _tasks bigint)
  language plpgsql as $$
  begin
    with added as (
      insert into tg_ring.jobs (bot, lane, urgent, body, calls, key, at, rank, task, conversation, blocks)
      select _bot, job ->> 'lane', job @> '{"urgent": true}', job ->> 'body', job ->> 'calls', job ->> 'key', _now,
        case when job @> '{"next": true}' then ${NEXT} else ${REST} end,
        job ->> 'task', job ->> 'conversation', job ->> 'blocks'
      from unnest(_jobs) with ordinality as list (job, place) order by place
      returning lane, task
    ) select array_agg(lane), count(task) into _lanes, _tasks from added;
  end $$;

  -- Deletes the rest of a job's album, and the fired timers that it cancels or replaces. Gives their number.
  create function tg_ring.drop_behind(_bot bigint, _id bigint, _absorb jsonb, _timers jsonb) returns bigint
  language plpgsql as $$
  declare
    _lane text := (select lane from tg_ring.jobs where id = _id);
    _gone bigint;
  begin
    delete from tg_ring.jobs where id <> _id and (lane = _lane and bot = _bot) is true and id = any (array(
      select jsonb_array_elements(_absorb)::bigint
      union all
      select unnest(array(
        select id from tg_ring.jobs
        where lane = _lane and bot = _bot and key = coalesce(timer ->> 'cancel', timer ->> 'key')
      )) from jsonb_array_elements(_timers) as timer where timer ->> 'lane' = _lane and timer ?| '{cancel,key}'
    ));
    get diagnostics _gone = row_count;
    return _gone;
  end $$;

  -- Gives the lane that the job has left, if it has.
  create function tg_ring.advance(_id bigint, _set jsonb) returns text language plpgsql as $$
  declare
    _left text;
  begin
    if _set ? 'lane' then select lane into _left from tg_ring.jobs where id = _id; end if;
    update tg_ring.jobs set
      lane = coalesce(_set ->> 'lane', lane),
      calls = coalesce(_set ->> 'calls', calls),
      sent = coalesce((_set -> 'sent')::integer, sent),
      risked = coalesce((_set -> 'inFlight')::boolean, risked),
      tries = coalesce((_set -> 'tries')::integer, tries),
      attempts = coalesce((_set -> 'attempts')::integer, attempts)
    where id = _id;
    return _left;
  end $$;

  -- The other workers hear of a wait that ends before any they know of, since this one may be gone by then.
  create function tg_ring.put_off(_bot bigint, _worker text, _id bigint, _wait_ms float8, _until float8) returns void
  language plpgsql as $$
  declare
    _pause timestamptz := case when _until is null then clock_timestamp() + _wait_ms * interval '1 ms' end;
    _known record := tg_ring.next_waits(_bot);
    _cancelled boolean;
  begin
    update tg_ring.jobs set
      worker = null,
      tries = greatest(0, tries - 1),
      ready_at = case when cancelled then clock_timestamp() end,
      paused_until = case when not cancelled then _pause end,
      retry_at = case when not cancelled then _until end
    where id = _id returning cancelled into _cancelled;
    if _cancelled or (_pause >= _known._pause or _until >= _known._retry) is not true then
      perform tg_ring.announce(_bot, _worker);
    end if;
  end $$;

  create function tg_ring.cancel(_bot bigint, _worker text, _cancel jsonb) returns text[] language plpgsql as $$
  declare
    _task text := _cancel ->> 'task';
    _conversation text := _cancel ->> 'conversation';
    _key text := _cancel ->> 'key';
    _ids bigint[];
    _lanes text[];
  begin
    -- Apart, so that each has a plan that reads only the tasks it names.
    if _cancel ? 'id' then
      _ids := array(
        select id from tg_ring.jobs where id = (_cancel -> 'id')::bigint
          and ((conversation, bot, task, cancelled) = (_conversation, _bot, _task, false)) is true
          and (_key is null or key = _key)
      );
    elsif _key is not null then
      _ids := array(
        select id from tg_ring.jobs
        where conversation = _conversation and bot = _bot and task = _task and key = _key and not cancelled
      );
    else
      _ids := array(
        select id from tg_ring.jobs where conversation = _conversation and bot = _bot and task = _task and not cancelled
      );
    end if;
    with marked as (
      update tg_ring.jobs as job set
        cancelled = true,
        lane = case when id = ${firstIn("job.lane")} then lane else lane || '#' || id::text end,
        ready_at = case when retry_at is null then ready_at else clock_timestamp() end,
        retry_at = null
      where id = any (_ids) returning lane
    ) select array_agg(lane) into _lanes from marked;
    if _lanes is not null then perform tg_ring.announce(_bot, _worker); end if;
    return _lanes;
  end $$;
`;
