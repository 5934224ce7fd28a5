// Ending waits and claiming jobs. These skip the rows that others have locked, so they need no turn and never wait.

/** A job beyond a worker's fair share is left to the others for this long. */
export const LEFT_FOR_OTHERS_MS = 250;
/** Once a sync has claimed this much, it leaves the rest to the next. */
const MOST_CLAIMED_BYTES = 16_000_000;
const MOST_WOKEN = 1_000;

const READY = "from tg_ring.jobs where bot = _bot and ready_at is not null";

export const CLAIMS = `
  create function tg_ring.next_waits(_bot bigint, out _pause timestamptz, out _retry float8) language plpgsql as $$
  begin
    select
      (select paused_until from tg_ring.jobs where bot = _bot and paused_until is not null order by paused_until limit 1),
      (select retry_at from tg_ring.jobs where bot = _bot and retry_at is not null order by retry_at limit 1)
    into _pause, _retry;
  end $$;

  create function tg_ring.end_waits(_bot bigint, _now float8) returns boolean language plpgsql as $$
  declare
    _clock timestamptz := clock_timestamp();
  begin
    update tg_ring.jobs set ready_at = coalesce(paused_until, _clock), paused_until = null, retry_at = null
    where id = any (array(
      select id from tg_ring.jobs where bot = _bot and paused_until <= _clock
      order by paused_until limit ${MOST_WOKEN} for update skip locked
    ) || array(
      select id from tg_ring.jobs where bot = _bot and retry_at <= _now
      order by retry_at limit ${MOST_WOKEN} for update skip locked
    ));
    return found;
  end $$;

  -- Claims enough to hold an even share of the bot's jobs of one sort, and beyond that only what the others have let lie.
  create function tg_ring.claim_sort(
    _bot bigint, _worker text, _sort text, _room bigint, inout _bytes bigint, out _ids bigint[], out _left boolean
  ) language plpgsql as $$
  declare
    _live text[] := array(select worker from tg_ring.workers where bot = _bot and gone_at is null);
    _overdue timestamptz := clock_timestamp() - interval '${LEFT_FOR_OTHERS_MS} ms';
    _take bigint := _room;
    _waiting record;
  begin
    select count(*) as ready, count(*) filter (where ready_at < _overdue) as overdue into _waiting from (
      select ready_at ${READY} and sort = _sort order by ready_at, id limit _room * cardinality(_live) + 1
    ) as oldest;
    if cardinality(_live) > 1 then
      select least(_room, greatest(
        _waiting.overdue,
        ceil((count(*) + _waiting.ready)::float8 / cardinality(_live)) - count(*) filter (where worker = _worker)
      )) into _take
      from tg_ring.jobs where worker = any (_live) and sort = _sort;
    end if;
    select coalesce(array_agg(id order by ready_at, id), '{}'), _bytes + coalesce(sum(size), 0) into _ids, _bytes from (
      select *, sum(size) over (order by ready_at, id) - size as before from (
        select id, ready_at, octet_length(body) + coalesce(octet_length(calls), 0) as size ${READY} and sort = _sort
        order by ready_at, id limit _take for update skip locked
      ) as locked
    ) as sized where _bytes + before < ${MOST_CLAIMED_BYTES};
    update tg_ring.jobs set worker = _worker, ready_at = null, tries = tries + 1 where id = any (_ids);
    _left := _waiting.ready > cardinality(_ids);
  end $$;

  -- _rooms has the capacity of each sort, and _others that of the sorts it lacks. _left tells whether ready jobs remain,
  -- and _again_ms when to come back for those that there was room for.
  create function tg_ring.claim(
    _bot bigint, _worker text, _rooms jsonb, _others bigint, out _ids bigint[], out _left boolean, out _again_ms integer
  ) language plpgsql as $$
  declare
    _sort text;
    _room bigint;
    _bytes bigint := 0;
    _got record;
  begin
    _ids := '{}';
    _left := false;
    -- Hops through the index from one sort to the next, however many jobs each has.
    for _sort in
      with recursive sorts (name) as (
        (select sort ${READY} order by sort limit 1)
        union all
        select (select sort ${READY} and sort > name order by sort limit 1) from sorts where name is not null
      ) select name from sorts where name is not null order by name <> 'urgent', name = 'large', name
    loop
      _room := coalesce((_rooms -> _sort)::bigint, _others);
      _left := _left or _room = 0;
      continue when _room = 0;
      _got := tg_ring.claim_sort(_bot, _worker, _sort, _room, _bytes);
      _ids := _ids || _got._ids;
      _bytes := _got._bytes;
      _left := _left or _got._left;
      if not _rooms ? _sort then _others := _others - cardinality(_got._ids); end if;
      if _got._left and cardinality(_got._ids) < _room then
        _again_ms := case when _bytes < ${MOST_CLAIMED_BYTES} then ${LEFT_FOR_OTHERS_MS} else 0 end;
      end if;
    end loop;
  end $$;
`;
