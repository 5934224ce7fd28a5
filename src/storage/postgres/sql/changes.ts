// What one change does: the counterpart of `apply` in memory.ts. The caller holds the bot's write lock.
import { MOST_PARKED, SEEN_FOR_MS } from "../../backend.js";
import { emptyBlock } from "../../seen.js";

export const CHANGES = `
  create function tg_ring.judge(_bot bigint, _worker text, _now float8, _change jsonb) returns text
  language plpgsql as $$
  begin
    if _change ? 'seen' then
      perform from tg_ring.seen
      where bot = _bot and block = (_change #> '{seen,block}')::bigint
        and at + ${SEEN_FOR_MS} > _now and get_bit(bits, (_change #> '{seen,bit}')::integer) = 1;
      if found then return 'repeated'; end if;
    end if;
    if _change ? 'job' then
      if _worker is distinct from (select worker from tg_ring.jobs where id = (_change #> '{job,id}')::bigint) then
        return 'lost';
      end if;
    end if;
    if _change ? 'writes' then
      perform from jsonb_to_recordset(_change -> 'writes') as w (key text, expect bigint)
      where expect <> coalesce((select version from tg_ring.state s where s.bot = _bot and s.key = w.key), 0);
      if found then return 'conflict'; end if;
    end if;
    if _change ? 'unpark' then
      perform from tg_ring.parked where bot = _bot and id = (_change -> 'unpark')::bigint;
      if not found then return 'conflict'; end if;
    end if;
    return 'ok';
  end $$;

  create function tg_ring.mark_seen(_bot bigint, _now float8, _block bigint, _bit integer) returns void
  language plpgsql as $$
  begin
    insert into tg_ring.seen as seen
    values (_bot, _block, set_bit(decode(repeat('00', ${emptyBlock().length}), 'hex'), _bit, 1), _now)
    on conflict (bot, block) do update set
      bits = case when seen.at + ${SEEN_FOR_MS} > _now then set_bit(seen.bits, _bit, 1) else excluded.bits end,
      at = _now;
  end $$;

  -- Gives the job's lane if it is finished, and how many jobs are gone.
  create function tg_ring.step_job(_step jsonb, _absorb jsonb, _timers jsonb, out _finished text, out _gone bigint)
  language plpgsql as $$
  declare
    _id bigint := _step -> 'id';
    _head record;
    _dropped bigint;
  begin
    _gone := 0;
    if _absorb is not null then
      delete from tg_ring.jobs
      where id = any (array(select jsonb_array_elements(_absorb)::bigint)) and id <> _id
        and (bot, lane) is not distinct from (select (bot, lane) from tg_ring.jobs where id = _id);
      get diagnostics _gone = row_count;
    end if;
    if _timers <> '[]' then
      select bot, lane into _head from tg_ring.jobs where id = _id;
      delete from tg_ring.jobs where lane = _head.lane and bot = _head.bot and id <> _id and key = any (array(
        select coalesce(timer ->> 'cancel', timer ->> 'key') from jsonb_array_elements(_timers) as timer
        where timer ->> 'lane' = _head.lane
      ));
      get diagnostics _dropped = row_count;
      _gone := _gone + _dropped;
    end if;
    if _step ? 'finish' then
      delete from tg_ring.jobs where id = _id returning lane, _gone + 1 into _finished, _gone;
    else
      update tg_ring.jobs set
        calls = coalesce(_step #>> '{set,calls}', calls),
        sent = coalesce((_step #> '{set,sent}')::integer, sent),
        risked = coalesce((_step #> '{set,risked}')::boolean, risked),
        tries = coalesce((_step #> '{set,tries}')::integer, tries)
      where id = _id;
    end if;
  end $$;

  create function tg_ring.write(_bot bigint, _write jsonb) returns void language plpgsql as $$
  begin
    if _write ? 'value' then
      insert into tg_ring.state
      values (_bot, _write ->> 'key', _write ->> 'value', (_write -> 'version')::bigint, (_write ->> 'expiresAt')::float8)
      on conflict (bot, key) do update
      set value = excluded.value, version = excluded.version, expires_at = excluded.expires_at;
    else
      delete from tg_ring.state where bot = _bot and key = _write ->> 'key';
    end if;
  end $$;

  -- Gives the change in the number of timers.
  create function tg_ring.change_timer(_bot bigint, _timer jsonb) returns bigint language plpgsql as $$
  declare
    _lane text := _timer ->> 'lane';
    _to text := _timer ->> 'moveTo';
    _gone bigint;
  begin
    if _to is not null then
      delete from tg_ring.timers
      where lane = _lane and bot = _bot and _lane <> _to
        and key = any (array(select key from tg_ring.timers where lane = _to and bot = _bot));
      get diagnostics _gone = row_count;
      update tg_ring.timers set lane = _to where lane = _lane and bot = _bot;
      return -_gone;
    end if;
    delete from tg_ring.timers
    where lane = _lane and bot = _bot and key = coalesce(_timer ->> 'cancel', _timer ->> 'key');
    get diagnostics _gone = row_count;
    if _timer ? 'cancel' then return -_gone; end if;
    insert into tg_ring.timers (bot, lane, key, at, body)
    values (_bot, _lane, _timer ->> 'key', (_timer -> 'at')::float8, _timer ->> 'body');
    return 1 - _gone;
  end $$;

  create function tg_ring.change_parked(_bot bigint, _now float8, _unpark bigint, _park jsonb) returns void
  language plpgsql as $$
  begin
    delete from tg_ring.parked where bot = _bot and id = _unpark;
    if _park is null then return; end if;
    insert into tg_ring.parked (bot, kind, at, lane, body, calls, reason)
    values (_bot, _park ->> 'kind', _now, _park ->> 'lane', _park ->> 'body', _park ->> 'calls', _park ->> 'reason');
    delete from tg_ring.parked where bot = _bot and id = any (array(
      select id from tg_ring.parked where bot = _bot and kind = 'calls' order by id desc offset ${MOST_PARKED}
    ));
  end $$;
`;
