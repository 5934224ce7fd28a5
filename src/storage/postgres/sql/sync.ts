// A sync is one statement. It costs one round trip, and no lock is held while the database waits for a process.
// A bot's writes take turns under one advisory lock, so they cannot deadlock or strand a lane. Claims need no turn.
import { SEEN_FOR_MS } from "../../backend.js";
import { BY_TIME, JOB_COLUMNS } from "./tables.js";

const AT_ONCE = 1000;
const NEXT_TIMER = `(select at from tg_ring.timers where bot = _bot and ${BY_TIME} order by at limit 1)`;

/** New jobs are gathered, and inserted in one statement unless a change needs them sooner. */
const ADD_GATHERED = `
  _done := tg_ring.add_jobs(_bot, _now, _gathered);
  _lanes := _lanes || _done._lanes;
  _tasks := _tasks + _done._tasks;
  _backlog := _backlog + cardinality(_gathered) - _done._tasks;
  _gathered := '{}';`;

export const SYNC = `
  -- Applies the changes in order and fires the timers that are due.
  create function tg_ring.apply(
    _bot bigint, _worker text, _now float8, _changes jsonb, _to_fire bigint,
    out _verdicts text[], out _offered boolean, out _dropped bigint
  ) language plpgsql as $$
  declare
    _change jsonb;
    _step jsonb;
    _item jsonb;
    _id bigint;
    _verdict text;
    _done record;
    _finished record;
    _fired record;
    _gathered jsonb[] := '{}';
    _lanes text[] := '{}';
    _backlog bigint := 0;
    _tasks bigint := 0;
    _timers bigint := 0;
    _next_timer float8;
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    _verdicts := '{}';
    _dropped := 0;
    _next_timer := ${NEXT_TIMER};

    for _change in select jsonb_array_elements(_changes) loop
      _verdict := tg_ring.judge(_bot, _worker, _now, _change);
      _verdicts := _verdicts || _verdict;
      continue when _verdict <> 'ok';
      if _gathered <> '{}' and (_change ? 'cancel' or _change ?& '{job,timers}') then ${ADD_GATHERED} end if;
      if _change ? 'seen' then
        perform tg_ring.mark_seen(_bot, _now, (_change #> '{seen,block}')::bigint, (_change #> '{seen,bit}')::integer);
      end if;
      if _change ? 'job' then
        _step := _change -> 'job';
        _id := _step -> 'id';
        if _change ?| '{absorb,timers}' then
          _backlog := _backlog - tg_ring.drop_behind(_bot, _id, _change -> 'absorb', _change -> 'timers');
        end if;
        if _step ? 'finish' then
          delete from tg_ring.jobs where id = _id returning lane, blocks, task into _finished;
          _lanes := _lanes || _finished.lane;
          if _finished.blocks is not null then _lanes := _lanes || _finished.blocks; end if;
          if _finished.task is null then _backlog := _backlog - 1; else _tasks := _tasks - 1; end if;
        else
          _lanes := _lanes || tg_ring.advance(_id, _step -> 'set');
          if _step ?| '{waitMs,until}' then
            perform tg_ring.put_off(_bot, _worker, _id, (_step -> 'waitMs')::float8, (_step -> 'until')::float8);
          end if;
        end if;
      end if;
      if _change ? 'writes' then
        perform tg_ring.write(_bot, write) from jsonb_array_elements(_change -> 'writes') as write;
      end if;
      if _change ? 'timers' then
        for _item in select jsonb_array_elements(_change -> 'timers') loop
          _timers := _timers + tg_ring.change_timer(_bot, _item);
        end loop;
      end if;
      if _change ?| '{unpark,park}' then
        _dropped := _dropped + tg_ring.change_parked(_bot, _now, (_change -> 'unpark')::bigint, _change -> 'park');
      end if;
      if _change ? 'cancel' then
        _lanes := _lanes || array(
          select unnest(tg_ring.cancel(_bot, _worker, cancel)) from jsonb_array_elements(_change -> 'cancel') as cancel
        );
      end if;
      if _change ? 'add' then
        for _item in select jsonb_array_elements(_change -> 'add') loop _gathered := _gathered || _item; end loop;
      end if;
      -- The numbers keep equal texts from being merged.
      if _change ? 'notice' then
        perform tg_ring.announce(_bot, _worker, format('%s.%s %s', cardinality(_verdicts), place, piece))
        from jsonb_array_elements_text(_change -> 'notice') with ordinality as pieces (piece, place);
      end if;
    end loop;

    if ${NEXT_TIMER} <= _now then
      _fired := tg_ring.fire(_bot, _now, _to_fire);
      _gathered := _gathered || _fired._jobs;
      _timers := _timers - _fired._gone;
    end if;
    if _gathered <> '{}' then ${ADD_GATHERED} end if;
    _offered := tg_ring.offer(_bot, _lanes);

    update tg_ring.bots set backlog = backlog + _backlog, tasks = tasks + _tasks, timers = timers + _timers
    where bot = _bot;
    if ${NEXT_TIMER} < coalesce(_next_timer, 'infinity') then perform tg_ring.announce(_bot, _worker); end if;
  end $$;

  -- Tells whether it is done.
  create function tg_ring.prune(_bot bigint, _now float8) returns boolean language plpgsql as $$
  declare
    _expired tid[];
  begin
    perform pg_advisory_xact_lock(tg_ring.lock_id(_bot, 'write'));
    _expired := array(
      select ctid from tg_ring.state where bot = _bot and expires_at <= _now order by expires_at limit ${AT_ONCE}
    );
    delete from tg_ring.state where ctid = any (_expired);
    delete from tg_ring.seen where bot = _bot and at + ${SEEN_FOR_MS} <= _now;
    return cardinality(_expired) < ${AT_ONCE};
  end $$;

  -- A serial that was used before changes nothing, and gets the outcome that it had then.
  create function tg_ring.sync(
    _bot bigint, _worker text, _serial bigint, _now float8, _changes jsonb,
    _rooms jsonb, _others bigint, _to_fire bigint, _prune boolean
  ) returns json language plpgsql as $$
  declare
    _verdicts text[];
    _claimed bigint[];
    _dropped bigint;
    _offered boolean := false;
    _pruned boolean := false;
    _left boolean;
    _again_ms integer;
    _waits record;
    _counts json;
    _cancelled bigint[];
  begin
    select verdicts, claimed, dropped into _verdicts, _claimed, _dropped
    from tg_ring.workers where worker = _worker and serial = _serial;
    if found then
      _waits := tg_ring.next_waits(_bot);
    else
      _verdicts := '{}';
      _dropped := 0;
      if _changes <> '[]' or ${NEXT_TIMER} <= _now then
        select * into _verdicts, _offered, _dropped from tg_ring.apply(_bot, _worker, _now, _changes, _to_fire);
      end if;
      if _prune then _pruned := tg_ring.prune(_bot, _now); end if;
      _waits := tg_ring.next_waits(_bot);
      if _waits._pause <= clock_timestamp() or _waits._retry <= _now then
        _offered := tg_ring.end_waits(_bot, _now) or _offered;
        _waits := tg_ring.next_waits(_bot);
      end if;
      select * into _claimed, _left, _again_ms from tg_ring.claim(_bot, _worker, _rooms, _others);
      -- Only a sync that made work ready wakes others, so wakings cannot breed.
      if _offered and _left then perform tg_ring.announce(_bot, _worker); end if;
      if _verdicts <> '{}' or _claimed <> '{}' then
        update tg_ring.workers set serial = _serial, verdicts = _verdicts, claimed = _claimed, dropped = _dropped
        where worker = _worker;
      end if;
    end if;

    _counts := tg_ring.counts(_bot);
    if _counts ->> 'runningTasks' <> '0' then
      select array_agg(id order by id) into _cancelled from tg_ring.jobs where worker = _worker and sort = 'cancelled';
    end if;
    return json_build_object(
      'verdicts', _verdicts,
      'claimed', array(
        select to_json(job) from unnest(_claimed) with ordinality as list (claimed_id, place),
          lateral (select ${JOB_COLUMNS} from tg_ring.jobs where id = claimed_id and (worker = _worker) is true limit 1) job
        order by place
      ),
      'cancelled', _cancelled,
      'wakeAt', least(${NEXT_TIMER}, _waits._retry),
      'wakeInMs', extract(epoch from _waits._pause - clock_timestamp()) * 1000,
      'dropped', _dropped,
      'counts', _counts,
      'pruned', _pruned,
      'lookAgainMs', _again_ms
    );
  end $$;
`;
