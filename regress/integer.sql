-- Booleans, integers and object identifiers.
select ' Ye '::bool, 'of'::bool, 7::bool, true::int4, false::text;
select 'o'::bool;
select ' -32768 '::int2, '+2147483647'::int4, '-9223372036854775808'::int8, '-1'::oid;
select '32768'::int2;
select '1 2'::int4;
select pg_typeof(1::int2 + 1::int2), pg_typeof(1::int2 * 1), pg_typeof(1 / 1::int8);
select -7 / 2, -7 % 2, (-9223372036854775808)::int8 % -1, gcd(-12, 18), lcm(4, -6);
select 32767::int2 + 1::int2;
select (-9223372036854775808)::int8 / -1;
select 1 % 0;
select 1::int2 << 15, 1 << 33, -8 >> 1, 12 & 10, 12 | 10, 12 # 10, ~12;
select '0/FF'::pg_lsn + 1, 'FFFFFFFF/0'::pg_lsn - '0/1', '(1,2)'::tid < '(2,1)';
select sum(x), avg(x), min(x), bit_and(x), bit_or(x), bit_xor(x), count(x), count(*), bool_and(x > 6)
from (values (9223372036854775807), (9223372036854775807), (6), (null)) v(x);
select generate_series(9223372036854775805, 9223372036854775807, 2);
select generate_series(1, 2, 0);
select num_nulls(1, null, 'a'), num_nonnulls(variadic array[1, null, 3]);
