-- Users' aggregates, operators and casts.
create table sample (g int, n int, word text);
insert into sample values (1, 1, 'a'), (1, 2, 'b'), (1, null, null), (2, 4, 'c'), (2, 4, 'd');

create aggregate plus(int) (sfunc = int4pl, stype = int);
create aggregate tally(*) (sfunc = int8inc, stype = bigint, initcond = 0);
create aggregate mean(float8) (sfunc = float8_accum, stype = float8[], finalfunc = float8_avg,
    initcond = '{0,0,0}');
create aggregate gather(anycompatible) (sfunc = array_append, stype = anycompatiblearray,
    initcond = '{}');
select g, plus(n), plus(distinct n), tally(*), mean(n), gather(word order by word desc)
    from sample group by rollup (g) order by g;
select plus(n), tally(*), gather(n) from sample where false;
create function keep_first(anyelement, anyelement) returns anyelement strict language sql as 'select $1';
create aggregate first(anyelement) (sfunc = keep_first, stype = anyelement);
select first(word order by word desc), first(n) filter (where g = 2) from sample;
create function add_all(state int, variadic items int[]) returns int language plpgsql as $$
begin return state + (select plus(i) from unnest(items) i); end $$;
create aggregate plus_all(variadic int[]) (sfunc = add_all, stype = int, initcond = 0);
select plus_all(g, n, 1) from sample;

create function push(text, int) returns text strict return $1 || '+' || $2;
create function pop(text, int) returns text strict return $1 || '-' || $2;
create aggregate trace(int) (sfunc = push, stype = text, initcond = 'plain',
    msfunc = push, minvfunc = pop, mstype = text, minitcond = 'moving');
select trace(i) over (order by i), trace(i) over w, plus(i) over w from generate_series(1, 4) i
    window w as (order by i rows 1 preceding);
drop function pop;
drop function plus(int);
create aggregate bad(int) (sfunc = push, stype = text);
create aggregate bad(int) (sfunc = int4pl, stype = text);
create aggregate bad(int) (sfunc = array_append, stype = anyarray);

create schema tools;
create function near(a int, b int) returns bool immutable return abs(a - b) <= 1;
create operator tools.~= (function = near, leftarg = int, rightarg = int);
create operator !! (function = int4um, rightarg = int);
create operator === (function = int4eq, leftarg = int, rightarg = int);
select 1 ~= 2;
set search_path = public, tools;
create view close_to_three as select n, !! n as negated, n === any ('{2}') as two from sample where n ~= 3;
reset search_path;
alter operator tools.~= (int, int) set schema public;
select * from close_to_three order by n;
drop operator ~= (int, int);
drop operator === (int, int) cascade;
drop operator === (int, int);
create operator !! (function = int4abs, rightarg = int);
create operator !!! (function = int4um, rightarg = int, hashes);

create type mood as enum ('sad', 'happy');
create function mood_of(int) returns mood return case when $1 > 1 then 'happy' else 'sad' end::mood;
create table diary (m mood);
create cast (int as mood) with function mood_of(int) as assignment;
create cast (text as mood) with inout as implicit;
insert into diary select n from sample where g = 1;
select m, m = 'sad'::text, array[1, 2]::mood[] from diary;
select m = 1 from diary;
create cast (int as mood) with inout;
create cast (date as mood) with function mood_of(int);
drop function mood_of;
drop cast (int as mood);
select 1::mood;
