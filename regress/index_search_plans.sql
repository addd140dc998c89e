-- Loxo only: which conditions go to GIN, GiST and BRIN indexes.
create extension pg_trgm;
create table t (at int, tags int[], doc jsonb, words tsvector, name text);
insert into t select i, array[i], jsonb_build_object('a', i), to_tsvector('simple', 'w' || i), 'n' || i
from generate_series(1, 30000) i;
create index by_at on t using brin (at);
create index by_tags on t using gin (tags, doc jsonb_path_ops);
create index by_words on t using gist (words) where at > 0;
create index by_name on t using gin (name gin_trgm_ops);
analyze t;
explain (costs off) select at from t where at between 100 and 200;
explain (costs off) select at from t where '{5}' <@ tags and doc @@ '$.a == 5';
explain (costs off) select at from t where (words @@ 'w5' or name ilike '%n777%') and at > 0;
explain (costs off) select b.at from t a join t b on b.tags && a.tags where a.name = 'n5555';
-- An index cannot narrow these.
create index on t using brin ((at % 1000));
explain (costs off) select at from t where at % 1000 = 5;
explain (costs off) select at from t where name like '%7%';
explain (costs off) select at from t where doc ? 'a';
explain (costs off) select at from t where words @@ '!w5' and at > 0;
-- A column copy is no reason to look inside every document.
set column_copy_min_rows = 0;
explain (costs off) select at from t where doc @> '{"a": 5}';
explain (costs off) select at from t where name like '%n777%' or tags @> '{5}';
