-- Loxo only: HNSW and IVFFlat indexes.
create table plain (id int);
create index on plain using hnsw (id);
create extension vector;
create table item (id int primary key, kind int, v vector(3), any_size vector, huge vector(4001));
insert into item select i, i % 100, array[i % 17, i % 19 + 0.001 * i, i % 23] from generate_series(1, 3000) i;
insert into item (id, kind, v) values (-1, 7, null), (-2, 7, '[0,0,0]');

create index on item using hnsw (v);
create index on item using hnsw (id vector_l2_ops);
create index on item using hnsw (v halfvec_l2_ops);
create index on item using hnsw (any_size vector_l2_ops);
create index on item using ivfflat (huge);
create index on item using hnsw (v vector_l2_ops) with (m = 1);
create index on item using hnsw (v vector_l2_ops) with (m = 40);
create index on item using ivfflat (v) with (m = 16);
create unique index on item using hnsw (v vector_l2_ops);
set hnsw.ef_search = 0;
set hnsw.iterative_scan = relaxed_order;

create index by_l2 on item using hnsw (v vector_l2_ops) with (m = 8, ef_construction = 32);
create index concurrently by_cosine on item using ivfflat (v vector_cosine_ops) with (lists = 10);
create index by_product on item using hnsw (v vector_ip_ops) where kind < 50;
create index by_l1 on item using hnsw ((v::halfvec(3)) halfvec_l1_ops);
select indexdef from pg_indexes where indexname like 'by%' order by 1;
analyze item;

-- The planner takes the index unless few rows pass, or the order is not the index's.
explain (costs off) select id, v <-> '[1,2,3]' as distance from item order by distance limit 3;
explain (costs off) select id from item where kind = 7 order by v <-> '[1,2,3]' limit 3;
explain (costs off) select id from item order by v <-> '[1,2,3]' desc limit 3;
set enable_indexscan = off;
explain (costs off) select id from item order by v <-> '[1,2,3]' limit 3;
reset enable_indexscan;
set enable_seqscan = off;
set ivfflat.probes = 3;
explain (costs off) select id from item where kind = 7 order by '[1,2,3]' <=> v, id limit 3 offset 1;
explain (costs off) select id from item where kind < 50 order by v <#> '[1,2,3]' limit 3;
explain (costs off) select id from item order by v <#> '[1,2,3]' limit 3;
explain (costs off) select id from item order by v::halfvec(3) <+> '[1,2,3]' limit 3;
explain (costs off) select a.id from item a join item b on b.id = a.kind order by a.v <-> '[1,2,3]' limit 3;
explain (costs off) select id from item order by v <-> (select v from item where id = 5) limit 3;

-- Each pair is the index's answer and the exact one.
select array(select id from item order by v <-> '[1,2,3]' limit 4 offset 1),
       array(select id from item order by 0 + (v <-> '[1,2,3]') limit 4 offset 1)
union all
select array(select id from item where kind = 7 order by v <=> '[1,2,3]' limit 4),
       array(select id from item where kind = 7 order by 0 + (v <=> '[1,2,3]') limit 4)
union all
select array(select id from item where kind < 50 order by v <#> '[1,2,3]' limit 4),
       array(select id from item where kind < 50 order by 0 + (v <#> '[1,2,3]') limit 4)
union all
select array(select id from item order by v::halfvec(3) <+> '[1,2,3]' limit 4),
       array(select id from item order by 0 + (v::halfvec(3) <+> '[1,2,3]') limit 4);
select a.id, b.id from item a, lateral (select id from item where id <> a.id order by v <-> a.v limit 1) b
where a.id in (1, 2) order by 1;

-- Every row comes in the end, those without a distance last.
select count(*), count(distinct id) from (select id from item order by v <-> '[1,2,3]' limit 5000) s;
select id, v <=> '[1,2,3]' from item where id % 3000 <= 0 order by 2 limit 5;
select count(*) from (select id from item order by v <-> (select null::vector) limit 5) s;
select count(*) from (select id from item order by v <=> '[0,0,0]' limit 5) s;
select id from item order by v <-> '[1,2]' limit 1;

-- Changes, and their rollback.
prepare nearest(vector, int) as select id from item order by v <-> $1 limit $2;
begin;
update item set v = '[100,100,100]' where id = 5;
insert into item values (5000, 0, '[101,100,100]');
execute nearest('[100,100,100]', 3);
rollback;
execute nearest('[100,100,100]', 1);
delete from item where id > 10;
execute nearest('[1,1,1]', 3);
alter index by_l2 set (m = 4);
insert into item values (11, 0, '[1,1,1]');
execute nearest('[1,1,1]', 2);
reindex index concurrently by_l2;
execute nearest('[1,1,1]', 2);
truncate item;
execute nearest('[1,1,1]', 2);
insert into item values (1, 0, '[1,1,1]'), (2, 0, '[1,2,1]');
execute nearest('[1,2,1]', 2);
select id from item order by v <=> '[1,2,1]' limit 2;
drop index by_l1;
alter table item alter v type vector(4) using v || '[0]';
select id from item order by v <-> '[1,2,1,0]' limit 2;

-- Many copies of one vector do not trap a search.
create table copies as select i as id, (case when i <= 500 then array[0, 0] else array[i - 500, 0] end)::vector(2) as v
from generate_series(1, 600) i;
create index on copies using hnsw (v vector_l2_ops);
select id from copies order by v <-> '[50.1,0]' limit 2;
select count(*) from (select v from copies order by v <-> '[0,0]' limit 500) s where v = '[0,0]';

create table parts (id int, v vector(2)) partition by hash (id);
create table part0 partition of parts for values with (modulus 2, remainder 0);
create table part1 partition of parts for values with (modulus 2, remainder 1);
create index on parts using hnsw (v vector_l2_ops);
insert into parts select i, array[i, 0] from generate_series(1, 100) i;
explain (costs off) select id from parts order by v <-> '[50.1,0]' limit 3;
select id from parts order by v <-> '[50.1,0]' limit 3;

drop extension vector cascade;
select count(*) from pg_am where amname = 'hnsw';
