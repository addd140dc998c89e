-- Statistical, ordered-set and hypothetical-set aggregates.
create table samples (x int4, y float8);
insert into samples values (1, 2.5), (2, 3), (2, 7), (5, 11.25), (9, 4), (null, 1);
select var_pop(x), variance(x), stddev(x), stddev_pop(x * 0.5), variance(y), stddev_pop(y) from samples;
select var_samp(x), var_pop(x), corr(y, x) from samples where x = 1;
select regr_count(y, x), regr_slope(y, x), regr_intercept(y, x), regr_r2(y, x), covar_samp(y, x),
       corr(y, x)
from samples;
select percentile_cont(0.6) within group (order by x),
       percentile_disc(array[0, 0.5, null, 1]) within group (order by x desc),
       percentile_cont(0.6) within group (order by x * interval '1 day'),
       mode() within group (order by x)
from samples;
select percentile_disc(1.5) within group (order by x) from samples;
select rank(5) within group (order by x), dense_rank(5) within group (order by x nulls first),
       percent_rank(2, 5) within group (order by x, y desc), cume_dist(2) within group (order by x)
from samples;
