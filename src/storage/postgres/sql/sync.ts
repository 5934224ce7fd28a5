// A sync is one statement. It costs one round trip, and no lock is held while the database waits for a process.
// A bot's writes take turns under one advisory lock, so they cannot deadlock or strand a lane. Claims need no turn.
import { SEEN_FOR_MS } from "../../backend.js";
import { JOB_COLUMNS } from "./tables.js";

/** A job beyond a worker's fair share is left to the others for this long. */
export const LEFT_FOR_OTHERS_MS = 250;
const AT_ONCE = 1000;

export const SYNC = `
  -- Makes the oldest job of each lane ready, unless it is ready or claimed already.
  create function tg_ring.offer(_bot bigint, _lanes text[]) returns boolean language plpgsql as $$
  declare
    _ready_at timestamptz := clock_timestamp();
  begin
    update tg_ring.jobs set ready_at = _ready_at
    where ready_at is null and worker is null and id = any (array(
      select (select id from tg_ring.jobs where lane = name and bot = _bot order by lane, bot, id limit 1)
      from (select distinct unnest(_lanes)) as lanes (name)
    ));
    return found;
  end $$;

  -- Applies the changes in order and fires the timers that are due.
  create function tg_ring.apply(
    _bot bigint, _worker text, _now float8, _changes jsonb, _to_fire bigint, out _verdicts text[], out _offered boolean
  ) language plpgsql as $$
  declare
    _change jsonb;
    _item jsonb;
    _verdict text;
    _step record;
    _added jsonb[] := '{}';
    _lanes text[] := '{}';
    _backlog bigint := 0;
    _timers bigint := 0;
    _parked boolean := false;
    _next_timer float8;
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    _verdicts := '{}';
    select min(at) into _next_timer from tg_ring.timers where bot = _bot;

    for _change in select jsonb_array_elements(_changes) loop
      _verdict := tg_ring.judge(_bot, _worker, _now, _change);
      _verdicts := _verdicts || _verdict;
      continue when _verdict <> 'ok';
      if _change ? 'seen' then
        perform tg_ring.mark_seen(_bot, _now, (_change #> '{seen,block}')::bigint, (_change #> '{seen,bit}')::integer);
      end if;
      if _change ? 'job' then
        _step := tg_ring.step_job(_change -> 'job', _change -> 'absorb', _change -> 'timers');
        _backlog := _backlog - _step._gone;
        if _step._finished is not null then _lanes := _lanes || _step._finished; end if;
      end if;
      if _change ? 'writes' then
        perform tg_ring.write(_bot, write) from jsonb_array_elements(_change -> 'writes') as write;
      end if;
      for _index in 0 .. coalesce(jsonb_array_length(_change -> 'timers'), 0) - 1 loop
        _timers := _timers + tg_ring.change_timer(_bot, _change -> 'timers' -> _index);
      end loop;
      if _change ?| '{unpark,park}' then
        perform tg_ring.change_parked(_bot, _now, (_change -> 'unpark')::bigint, _change -> 'park');
        _parked := true;
      end if;
      for _index in 0 .. coalesce(jsonb_array_length(_change -> 'add'), 0) - 1 loop
        _added := _added || (_change -> 'add' -> _index);
      end loop;
      -- The number keeps equal texts from being merged. The cut keeps a long one from failing the batch.
      if _change ? 'tell' then
        perform tg_ring.announce(_bot, _worker, cardinality(_verdicts)::text || ' ' || left(_change ->> 'tell', 1900));
      end if;
    end loop;

    for _item in
      with fired as (
        delete from tg_ring.timers where id = any (array(
          select id from tg_ring.timers where bot = _bot and at <= _now order by at, id limit _to_fire
        )) returning *
      ) select jsonb_build_object('lane', lane, 'key', key, 'body', body) from fired order by at, id
    loop
      _added := _added || _item;
      _timers := _timers - 1;
    end loop;

    with added as (
      insert into tg_ring.jobs (bot, lane, urgent, body, calls, key, at)
      select _bot, job ->> 'lane', coalesce((job -> 'urgent')::boolean, false), job ->> 'body', job ->> 'calls',
        job ->> 'key', _now
      from unnest(_added) with ordinality as list (job, place) order by place
      returning lane
    ) select _lanes || array_agg(lane) into _lanes from added;
    _offered := tg_ring.offer(_bot, _lanes);

    update tg_ring.bots set
      backlog = backlog + _backlog + cardinality(_added),
      timers = timers + _timers,
      parked = case when _parked then (select count(*) from tg_ring.parked where bot = _bot) else parked end
    where bot = _bot;
    if (select min(at) from tg_ring.timers where bot = _bot) < coalesce(_next_timer, 'infinity') then
      perform tg_ring.announce(_bot, _worker);
    end if;
  end $$;

  -- Tells whether it is done.
  create function tg_ring.prune(_bot bigint, _now float8) returns boolean language plpgsql as $$
  declare
    _expired text[];
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    _expired := array(
      select key from tg_ring.state where bot = _bot and expires_at <= _now order by expires_at limit ${AT_ONCE}
    );
    delete from tg_ring.state where bot = _bot and key = any (_expired);
    delete from tg_ring.seen where bot = _bot and at + ${SEEN_FOR_MS} <= _now;
    return cardinality(_expired) < ${AT_ONCE};
  end $$;

  -- Claims enough to hold an even share of the bot's open lanes, and beyond that only what the others have let lie.
  create function tg_ring.claim(
    _bot bigint, _worker text, _urgent boolean, _room bigint, out _ids bigint[], out _left boolean
  ) language plpgsql as $$
  declare
    _live text[] := array(select worker from tg_ring.workers where bot = _bot and gone_at is null);
    _overdue timestamptz := clock_timestamp() - interval '${LEFT_FOR_OTHERS_MS} ms';
    _take bigint := _room;
    _waiting record;
  begin
    _ids := '{}';
    select count(*) as ready, count(*) filter (where ready_at < _overdue) as overdue into _waiting from (
      select ready_at from tg_ring.jobs where bot = _bot and urgent = _urgent and ready_at is not null
      order by ready_at, id limit _room * cardinality(_live) + 1
    ) as oldest;
    if _waiting.ready > 0 and _room > 0 and cardinality(_live) > 1 then
      select least(_room, greatest(
        _waiting.overdue,
        ceil((count(*) + _waiting.ready)::float8 / cardinality(_live)) - count(*) filter (where worker = _worker)
      )) into _take
      from tg_ring.jobs where worker = any (_live) and urgent = _urgent;
    end if;
    if _waiting.ready > 0 then
      _ids := array(
        select id from tg_ring.jobs where bot = _bot and urgent = _urgent and ready_at is not null
        order by ready_at, id limit _take for update skip locked
      );
      update tg_ring.jobs set worker = _worker, ready_at = null, tries = tries + 1 where id = any (_ids);
    end if;
    _left := _waiting.ready > cardinality(_ids);
  end $$;

  -- A serial that was used before changes nothing, and gets the outcome that it had then.
  create function tg_ring.sync(
    _bot bigint, _worker text, _serial bigint, _now float8, _changes jsonb,
    _lanes bigint, _urgent bigint, _to_fire bigint, _prune boolean
  ) returns json language plpgsql as $$
  declare
    _verdicts text[];
    _claimed bigint[];
    _offered boolean := false;
    _pruned boolean := false;
    _left boolean := false;
    _passed_over boolean := false;
    _sort record;
  begin
    select verdicts, claimed into _verdicts, _claimed from tg_ring.workers where worker = _worker and serial = _serial;
    if not found then
      _verdicts := '{}';
      _claimed := '{}';
      if _changes <> '[]' or (select min(at) from tg_ring.timers where bot = _bot) <= _now then
        select * into _verdicts, _offered from tg_ring.apply(_bot, _worker, _now, _changes, _to_fire);
      end if;
      if _prune then _pruned := tg_ring.prune(_bot, _now); end if;
      for _sort in
        select * from (values (true, _urgent), (false, _lanes)) as sorts (urgent, room),
          tg_ring.claim(_bot, _worker, urgent, room)
      loop
        _claimed := _claimed || _sort._ids;
        _left := _left or _sort._left;
        _passed_over := _passed_over or (_sort._left and cardinality(_sort._ids) < _sort.room);
      end loop;
      -- Only a sync that made work ready wakes others, so wakings cannot breed.
      if _offered and _left then perform tg_ring.announce(_bot, _worker); end if;
      if _verdicts <> '{}' or _claimed <> '{}' then
        update tg_ring.workers set serial = _serial, verdicts = _verdicts, claimed = _claimed where worker = _worker;
      end if;
    end if;

    return json_build_object(
      'verdicts', _verdicts,
      'claimed', array(
        select to_json(job) from unnest(_claimed) with ordinality as list (claimed_id, place),
          lateral (select ${JOB_COLUMNS} from tg_ring.jobs where id = claimed_id and (worker = _worker) is true limit 1) job
        order by place
      ),
      'wakeAt', (select min(at) from tg_ring.timers where bot = _bot),
      'counts', tg_ring.counts(_bot),
      'pruned', _pruned,
      'passedOver', _passed_over
    );
  end $$;
`;
