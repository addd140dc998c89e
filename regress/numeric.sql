-- Exact numbers, and the scales of inexact results.
select 1.50 + 2.5, 1.50 * 2.5, 1 / 3.0, 10000 / 7.0, 1e-10 / 3, -7.5 % 2, div(-7.5, 2), 1.0 = 1.000;
select 9223372036854775807::numeric + 1, 99999999999999999999.9 * 99999999999999999999.9;
select x, x + 1, x * 0, 1 / x, x ^ -1, sign(x) from unnest('{NaN,inf,-inf}'::numeric[]) x;
select round(2.5), round(-1250, -2), trunc(-2.59, 1), ceil(-0.5), floor(-0.5), trim_scale(1.500);
select 99.994::numeric(4, 2), 1250::numeric(2, -2), 0.00123::numeric(2, 4);
select 99.995::numeric(4, 2);
select '1e131072'::numeric;
select 'NaN'::numeric::int4;
select sqrt(2.0), sqrt(1e40), exp(1.0), exp(-50.0), ln(1.000001), log(1000.0), log(2.0, 10.0);
select 2.0 ^ 100, 2.0 ^ -10, 100 ^ 0.5, (-1.0) ^ 10000000001, factorial(25), gcd(1.5, 2.25);
select count(distinct x), sum(x), avg(x) from (values (1.0), (1.00), (1e30), (1e-30)) v(x);
select sum(x) over (order by n rows 1 preceding)
from unnest('{1.125,2,NaN,3.5,4,5}'::numeric[]) with ordinality v(x, n);
select generate_series(1, -0.1, -0.50);
