-- Input in free form, and output in each style.
SET TimeZone = 'America/New_York';
SELECT t, t::timestamptz FROM (VALUES ('1999-01-08T04:05:06.789Z'), ('January 8, 99 BC 4:05 PM'),
    ('19990108 040506-08'), ('J2451187.5'), ('2011-06-01 12:00 MSK'), ('2018-03-11 02:30'),
    ('2018-11-04 01:30'), ('2100-07-01 12:00 Europe/Paris'), ('epoch'), ('-infinity')) v(t);
SELECT date '2023-02-29';
SELECT timestamptz '2000-01-01 Mars/Olympus';
SELECT time(2) '23:59:59.999', timetz '04:05 PST', timestamp(0) '2000-01-01 00:00:00.5';
SET DateStyle = 'Postgres, DMY';
SELECT date '1/2/2003', timestamptz '2003-02-01 04:05';
SET DateStyle = 'German';
SELECT date '2003-02-01', timestamptz '2003-02-01 04:05';
SET DateStyle = 'ISO, MDY';

-- Arithmetic follows the zone's calendar.
SELECT timestamptz '2018-03-10 12:00' + interval '1 day',
       timestamptz '2018-03-10 12:00' + interval '24 hours', date '2024-01-31' + interval '1 month';
SELECT date '2024-03-01' - date '2024-02-01', time '23:00' + interval '2 hours',
       age(timestamp '2001-04-10', timestamp '1957-06-13 12:00');
SELECT timestamp '294276-12-31' + interval '1 day';
SELECT date '5000000-01-01' > timestamp '2000-01-01', date '5000000-01-01' < timestamp 'infinity';
SELECT (date '2001-02-16', interval '100 days') OVERLAPS (date '2001-03-30', date '2002-10-30');
SELECT generate_series(timestamp '2024-01-31', '2024-04-30', '1 month');
SELECT timestamp '2001-02-16 20:38' AT TIME ZONE 'Asia/Tokyo', timestamptz 'epoch' AT TIME ZONE 'UTC+3';

-- Fields.
SELECT u, extract(epoch FROM t), date_part(u, t), date_trunc(u, t)
FROM (VALUES ('second'), ('hour'), ('week'), ('quarter'), ('century')) units(u),
     (VALUES (timestamptz '2000-12-31 17:32:01.25')) v(t);
SELECT extract(year FROM date 'infinity'), extract(day FROM date 'infinity');
SELECT extract(hour FROM date '2000-01-01');
SELECT date_bin('15 minutes', timestamp '2020-02-11 15:44:17', '2030-01-01 00:02:30');
SELECT make_date(-44, 3, 15), make_timestamptz(2013, 7, 15, 8, 15, 23.5, '+2'), to_timestamp(1e9);

-- Templates.
SELECT to_char(timestamptz '2002-04-01 17:31:12.66', 'FMDay, FMDDth Mon YYYY HH:MI:SS.MS am TZ "Q"Q');
SELECT to_timestamp('05 Dec 2000 4:30 pm -03', 'DD Mon YYYY HH:MI am TZH'), to_date('2006-42-4', 'IYYY-IW-ID');
SELECT to_date('2016-02-30', 'YYYY-MM-DD');
