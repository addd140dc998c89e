-- GIN, GiST and BRIN indexes give what a table without them gives, whichever way rows came and went.
create extension pg_trgm;
create extension btree_gin;
create view made as
select i as id, nullif(i / 3, 7) as rising, i % 10 as kind,
       case when i % 97 = 0 then '{}' when i % 89 <> 0 then array[i % 7, i % 100, nullif(i, 5)] end as tags,
       case when i % 500 = 0 then '["a", {"n": 1.0}]'::jsonb
            else jsonb_build_object('n', i % 50, 'k' || i % 9, true, 'o', jsonb_build_object(
                     'list', jsonb_build_array(i % 11, repeat('long', 20) || i % 13))) end as doc,
       to_tsvector('simple', 'w' || i % 5 || ' x' || i % 200 || ' id' || i) as words,
       'Item ' || md5((i % 700)::text) as name
from generate_series(1, 4500) i;
create table plain as select * from made;
create table indexed as select * from made where id <= 2200;
create index on indexed using gin (tags);
create index on indexed using gin (doc);
create index on indexed using gin ((doc -> 'o') jsonb_path_ops);
create index concurrently on indexed using gist (words);
create index on indexed using gin (kind, name gin_trgm_ops);
create index on indexed using brin (rising, id);
insert into indexed select * from made where id between 2201 and 4400;
do $$ declare one made; begin
    for one in select * from made where id > 4400 loop insert into indexed values (one.*); end loop;
end $$;

create table condition (test text);
insert into condition values
    ($$tags @> '{3,10}'$$), ($$tags && '{4400,99}'$$), ($$tags <@ '{1,2,3}'$$), ($$tags = '{}'$$),
    ($$'{77}' <@ tags$$), ($$tags = '{5,5,NULL}'$$), ($$tags && '{}'$$),
    ($$tags @> (select '{}'::int[])$$), ($$tags @> (select null::int[])$$),
    ($$doc @> '{"n": 7.00, "k7": true}'$$), ($$doc @> '[{"n": 1}]'$$), ($$doc @> '{"k1": {}}'$$),
    ($$doc ? 'a'$$), ($$doc ?| '{k1,k2}'$$), ($$doc ?& '{k1,n}'$$), ($$doc @> '"a"'$$),
    ($$doc @@ '$.n == 1 || $.o.list[*] == 10'$$), ($$doc @? '$.o ? (@.list == 3 && $.n == 3)'$$),
    ($$doc -> 'o' @> jsonb_build_object('list', array[repeat('long', 20) || 12])$$),
    ($$words @@ 'w1 & x11'$$), ($$words @@ 'w1 <-> x11 | id44:*'$$), ($$'x7 & !id7' @@ words$$),
    ($$words @@ 'w2 & id4442'$$), ($$words @@ (select '!w1'::tsquery)$$),
    ($$name like '%c4ca4%'$$), ($$name ilike 'ITEM C8_E7%'$$), ($$name ~ 'eccbcx?87e.*baf3$'$$),
    ($$name % 'item c4ca4238a0b923820dcc'$$), ($$'c81e728d9d4c2f636f067f89cc' <% name$$),
    ($$kind = 3 and name like '%abc%'$$), ($$kind in (1, 2) and name like '%ff%f00%'$$),
    ($$rising = 1400$$), ($$rising between 10 and 20$$), ($$rising is null$$),
    ($$rising > 9000$$), ($$id in (5, 4000) and rising < 100$$);

create function compare() returns table (test text, matched bigint, agrees bool) language plpgsql as $$
begin
    for test in select c.test from condition c loop
        execute format('select count(*), array_agg(id order by id) is not distinct from
                            (select array_agg(id order by id) from plain where %s)
                        from indexed where %1$s', test) into matched, agrees;
        return next;
    end loop;
end $$;
create procedure on_both(change text) language plpgsql as $$
begin execute format(change, 'plain'); execute format(change, 'indexed'); end $$;

select * from compare();
call on_both($$update %s set tags = tags || 77, doc = doc - 'n', words = 'w1:1 x11:2', name = 'abc',
               rising = rising + 9000 where id %% 41 = 0$$);
call on_both($$delete from %s where id %% 17 = 3 or id between 1000 and 1300$$);
begin;
call on_both($$delete from %s where id %% 2 = 0$$);
select count(*), sum(matched), bool_and(agrees) from compare();
rollback;
call on_both($$update %s t set tags = m.tags, doc = m.doc, words = m.words from made m
               where m.id = t.id and t.id %% 82 = 0$$);
select * from compare();
reindex table indexed;
select count(*), sum(matched), bool_and(agrees) from compare();

create index on indexed using gin (name gist_trgm_ops);
create index on indexed using gin (tags jsonb_path_ops);
create index on indexed using gist (words tsvector_ops (siglen = 0));
create unique index on indexed using gin (tags);
drop extension btree_gin;
create index by_name on plain using gist (name gist_trgm_ops);
select pg_get_indexdef('by_name'::regclass);
set search_path = '';
select pg_get_indexdef('public.by_name'::regclass);
