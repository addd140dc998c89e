CREATE TABLE spans (span interval);
INSERT INTO spans VALUES ('1.5 years'), ('1-2 3 4:05:06'), ('@ 1 day 2 hours ago'), ('P1M-3DT0.5S'),
    ('30 days'), ('1 month'), (NULL);
SELECT span, justify_interval(span), span * 1.5, extract(epoch FROM span) FROM spans
ORDER BY span, extract(day FROM span);
SELECT sum(span), avg(span), min(span), count(DISTINCT span) FROM spans;
SELECT interval '1' year, interval '1 2:03:04' day to minute, interval '2:03.456' minute to second(1);
SELECT make_interval(weeks => 2, secs => 1.5), to_char(interval '50 hours 3 sec', 'HH24:MI:SS');
SELECT interval '2147483648 days';
SELECT interval '2147483647 days' + interval '1 day';
SET IntervalStyle = sql_standard;
SELECT interval '-1 2:03:04', interval '1 year -1 day';
SET IntervalStyle = iso_8601;
SELECT interval '1 year -1 day 0.5 sec';
SET IntervalStyle = postgres_verbose;
SELECT interval '-1 year 1 day';
