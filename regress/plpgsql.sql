-- PL/pgSQL: variables, control flow, rows, cursors, errors and diagnostics.
create table account (id int primary key, owner text, balance numeric(8,2) check (balance >= 0));
insert into account values (1, 'ann', 100), (2, 'bob', 50), (3, 'cy', 0);
create type pair as (a int, tags text[]);
create domain positive as int check (value > 0);

do $$ <<top>> declare
    n constant int := 3; s varchar(4) := 'ab'; b account.balance%type := 1.005; r account%rowtype;
    p pair; ps pair[]; grid int[] := '{{1,2},{3,4}}';
begin
    declare n text := 'inner'; begin raise notice '% % %', n, top.n, b; end;
    p.tags[2] := 'x'; p.a := '7'; ps[1] := p; ps[1].tags[3] := 'y'; ps[2].a := 4.6;
    grid[2][1] := 9; grid[1:1][1:2] := '{{0,0}}'; r.balance := 3;
    raise notice '% % % %', p, ps, grid, r;
    s := s || 'cde';
end $$;
do $$ declare a int[] := '{}'; copy int[]; begin
    for i in 1..300 loop a[i] := i * i; if i = 200 then copy := a; end if; end loop;
    a[1] := -1; a[2] := null; a[302] := 5;
    raise notice '% % % %', a[1:3], a[299:], copy[1:2], cardinality(copy);
end $$;
do $$ declare j jsonb; k text := 'list'; begin
    j['a'] := '1'; j[k][2] := to_jsonb(k); j['b'] := null; raise notice '%', j;
end $$;
do $$ declare p positive := 1; begin p := p - 1; end $$;
do $$ declare n int not null := 1; begin n := null; end $$;
do $$ declare n constant int := 1; begin n := 2; end $$;

do $$ declare row_of int[]; x int; y text; begin
    <<outer_loop>> for i in reverse 9..1 by 4 loop
        for j in 1..3 loop
            continue outer_loop when j = 2;
            exit outer_loop when i = 1;
            raise notice '% %', i, j;
        end loop;
    end loop;
    foreach row_of slice 1 in array array[[1, 2], [3, 4]] loop raise notice '%', row_of; end loop;
    foreach x, y in array array[(1, 'a'::text), (2, 'b'::text)] loop raise notice '% %', x, y; end loop;
    for i in 2147483646..2147483647 loop x := i; end loop;
    case x % 4 when 0, 1 then raise notice 'low'; when 3 then raise notice 'high'; end case;
    case when x < 0 then null; end case;
end $$;

-- A record takes the shape of what is put in it.
create function first_of(source text) returns text language plpgsql as $$
declare r record; begin execute source into r; return pg_typeof(r.v) || ' ' || r.v; end $$;
select first_of('select 1 as v');
select first_of('select 1 as w, 2 as v');
select first_of('select 1 as w');
do $$ declare r record; begin raise notice '%', r.a; end $$;
do $$ declare r record; n int; begin
    select * into r from account where id = 9; raise notice '% %', found, r;
    update account set balance = balance + 1 where id < 3; get diagnostics n = row_count;
    perform from account; raise notice '% %', n, found;
    select id into strict n from account;
end $$;
do $$ declare id int := 1; begin perform from account where id = 1; end $$;
do $$ #variable_conflict use_column
declare id int := 1; begin perform from account where id = 9; raise notice '%', found; end $$;

create function statement_of(minimum numeric) returns table (owner text, amount numeric)
language plpgsql as $$ begin
    return query select a.owner, balance from account a where balance > minimum order by id;
    return query execute 'select $1, $2' using 'limit', minimum;
    owner := 'end'; return next;
end $$;
select * from statement_of(60);
create function fibonacci(n int) returns int language plpgsql immutable as $$
begin return case when n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2) end; end $$;
select fibonacci(i) from generate_series(13, 15) i;
create function larger(a anyelement, b anyelement) returns anyelement language plpgsql as $$
declare result alias for $0; begin result := greatest(a, b); return result; end $$;
select larger(1, 2), larger('a'::text, 'b'), larger(1.5, 1.25);
create function runaway() returns int language plpgsql as $$ begin return runaway(); end $$;
select runaway();
create function silent() returns int language plpgsql as $$ begin end $$;
select silent();

-- A loop's query keeps the values that its variables had at the start.
do $$ declare prefix text := 'a'; r record; last text; begin
    for r in select prefix || g as v from generate_series(1, 3000) g loop
        prefix := 'changed'; last := r.v;
    end loop;
    raise notice '%', last;
end $$;
create function owners(c refcursor, minimum int) returns refcursor language plpgsql as $$
begin open c scroll for select owner from account where id >= minimum order by id; return c; end $$;
begin;
select owners('c', 2);
drop function owners;
fetch last from c;
fetch prior from c;
rollback;
do $$ declare c cursor (low int, high int) for select * from account where id between low and high;
    a account;
begin
    for r in c(high := 2, low := 2) loop
        update account set owner = upper(r.owner) where current of c;
    end loop;
    open c(1, 3); move c; fetch c into a; close c; raise notice '%', a.id;
    fetch c into a;
end $$;
select owner from account order by id;

create function withdraw(amount numeric) returns void language plpgsql as $$
begin
    update account set balance = balance - amount where id = 2;
end $$;
do $$ declare steps text := ''; state text; rule text; place text; begin
    begin
        insert into account values (4, 'dee', 1); steps := 'inserted';
        perform withdraw(1000);
    exception when division_by_zero or integrity_constraint_violation then
        get stacked diagnostics state = returned_sqlstate, rule = constraint_name,
            place = pg_exception_context;
        raise notice '% % % %', steps, state, rule, (select count(*) from account);
        raise notice '%', replace(place, e'\n', ' / ');
    end;
    begin
        begin raise 'a %% of %', null using errcode = 'AB123', hint = 'h';
        exception when others then raise; end;
    exception when sqlstate 'AB000' then raise notice '% %', sqlstate, sqlerrm; end;
    begin assert 1 > 2, 'no'; exception when others then raise notice 'not reached'; end;
end $$;
do $$ begin raise unique_violation; end $$;
do $$ begin raise '% %', 1; end $$;
do $$ begin exit; end $$;
do $$ begin select 1; end $$;
set statement_timeout = 50;
do $$ begin loop begin loop end loop; exception when others then end; end loop; end $$;
reset statement_timeout;

create function audit() returns trigger language plpgsql as $$ begin
    raise notice '% % % % % -> %', tg_when, tg_op, tg_table_name, tg_argv[0], old, new;
    if tg_op = 'DELETE' then return null; end if;
    new.balance := new.balance / 3; return new;
end $$;
alter table account drop column owner;
create trigger audit before insert or delete on account for each row execute function audit('x');
insert into account values (5, 10) returning *;
delete from account where id = 5;
select audit();

-- A handler's context quotes the dynamic statement that failed.
DO $$
DECLARE
    context text;
BEGIN
    EXECUTE 'SELECT 1 / (n - 1), ' || repeat(' ', 20000) || '2 FROM generate_series(1, 1) AS n';
EXCEPTION WHEN division_by_zero THEN
    GET STACKED DIAGNOSTICS context = PG_EXCEPTION_CONTEXT;
    RAISE NOTICE '%', regexp_replace(split_part(context, E'\n', 1), ' +', ' ', 'g');
END $$;
