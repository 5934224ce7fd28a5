// What a change does to update ids, state, timers and parked work. The caller holds the bot's write lock.
import { MOST_PARKED, NEVER, SEEN_FOR_MS } from "../../backend.js";
import { emptyBlock } from "../../seen.js";
import { BY_TIME } from "./tables.js";
import { IS_FAILED } from "./workers.js";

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

  create function tg_ring.write(_bot bigint, _write jsonb) returns void language plpgsql as $$
  begin
    if _write ? 'value' then
      insert into tg_ring.state values (
        _bot, _write ->> 'key', _write ->> 'value', (_write -> 'version')::bigint, (_write ->> 'expiresAt')::float8,
        (_write ->> 'steps')::integer
      )
      on conflict (bot, key) do update
      set value = excluded.value, version = excluded.version, expires_at = excluded.expires_at, steps = excluded.steps;
    else
      delete from tg_ring.state where bot = _bot and key = _write ->> 'key';
    end if;
  end $$;

  -- Gives the change in the number of timers.
  create function tg_ring.change_timer(_bot bigint, _timer jsonb) returns bigint language plpgsql as $$
  declare
    _lane text := _timer ->> 'lane';
    _to text := _timer ->> 'moveTo';
    _gone bigint := 0;
  begin
    if _to is not null then
      delete from tg_ring.timers
      where lane = _lane and bot = _bot and _lane <> _to
        and key = any (array(select key from tg_ring.timers where lane = _to and bot = _bot));
      get diagnostics _gone = row_count;
      update tg_ring.timers set lane = _to where lane = _lane and bot = _bot;
      return -_gone;
    end if;
    if _timer ? 'resume' then
      update tg_ring.timers set at = (_timer -> 'at')::float8
      where lane = _lane and bot = _bot and key = _timer ->> 'resume' and (at = ${NEVER}) is true;
      return 0;
    end if;
    if _timer ?| '{cancel,key}' then
      delete from tg_ring.timers
      where lane = _lane and bot = _bot and key = coalesce(_timer ->> 'cancel', _timer ->> 'key');
      get diagnostics _gone = row_count;
    end if;
    if _timer ? 'cancel' then return -_gone; end if;
    insert into tg_ring.timers (bot, lane, key, at, body, repeats)
    values (_bot, _lane, _timer ->> 'key', (_timer -> 'at')::float8, _timer ->> 'body', _timer @> '{"repeats": true}');
    return 1 - _gone;
  end $$;

  -- Turns the timers that are due into jobs, still to be added. Also gives the number of timers that are gone.
  create function tg_ring.fire(_bot bigint, _now float8, _most bigint, out _jobs jsonb[], out _gone bigint)
  language plpgsql as $$
  declare
    _once bigint[];
    _repeating bigint[];
  begin
    select array_agg(jsonb_build_object('lane', lane, 'key', key, 'body', body) order by at, id),
      array_agg(id) filter (where not repeats), array_agg(id) filter (where repeats)
    into _jobs, _once, _repeating
    from (select * from tg_ring.timers where bot = _bot and ${BY_TIME} and at <= _now order by at, id limit _most) as due;
    delete from tg_ring.timers where id = any (_once);
    get diagnostics _gone = row_count;
    update tg_ring.timers set at = ${NEVER} where id = any (_repeating);
  end $$;

  -- Gives how much older work was dropped to make way.
  create function tg_ring.change_parked(_bot bigint, _now float8, _unpark bigint, _park jsonb) returns bigint
  language plpgsql as $$
  declare
    _kind text;
    _dropped bigint := 0;
  begin
    delete from tg_ring.parked where bot = _bot and id = _unpark returning kind into _kind;
    if found then perform tg_ring.count_parked(_bot, _kind, -1); end if;
    if _park is null then return 0; end if;
    _kind := _park ->> 'kind';
    insert into tg_ring.parked (bot, kind, at, lane, body, calls, reason, pinned)
    values (_bot, _kind, _now, _park ->> 'lane', _park ->> 'body', _park ->> 'calls', _park ->> 'reason', _park ? 'pinned');
    delete from tg_ring.parked where ctid = any (array(
      select ctid from tg_ring.parked where bot = _bot and kind = _kind and not pinned order by id desc offset ${MOST_PARKED}
    ));
    get diagnostics _dropped = row_count;
    if _dropped <> 1 then perform tg_ring.count_parked(_bot, _kind, 1 - _dropped); end if;
    return _dropped;
  end $$;

  create function tg_ring.count_parked(_bot bigint, kind text, _more bigint) returns void language plpgsql as $$
  begin
    update tg_ring.bots set
      parked = parked + case when ${IS_FAILED} then 0 else _more end,
      failed = failed + case when ${IS_FAILED} then _more else 0 end
    where bot = _bot;
  end $$;
`;
