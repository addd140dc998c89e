-- Bounds, attaching and detaching, and what partitions take from their table.
CREATE TABLE log (day int NOT NULL, kind text, CHECK (day > -100)) PARTITION BY RANGE (day, kind);
CREATE TABLE early PARTITION OF log FOR VALUES FROM (MINVALUE, MINVALUE) TO (10, 'm');
CREATE TABLE clash PARTITION OF log FOR VALUES FROM (10, 'a') TO (20, 'a');
CREATE TABLE empty PARTITION OF log FOR VALUES FROM (30, 'a') TO (30, 'a');
CREATE TABLE listed PARTITION OF log FOR VALUES IN (1);
CREATE UNIQUE INDEX ON log (day);
ALTER TABLE log ADD PRIMARY KEY (day, kind);

CREATE TABLE late (junk int, kind text NOT NULL, day int NOT NULL);
ALTER TABLE late DROP junk;
INSERT INTO late VALUES ('a', 10), ('z', 10);
ALTER TABLE log ATTACH PARTITION late FOR VALUES FROM (10, 'm') TO (20, MAXVALUE);
ALTER TABLE late ADD CONSTRAINT log_day_check CHECK (day > -100);
ALTER TABLE log ATTACH PARTITION late FOR VALUES FROM (10, 'm') TO (20, MAXVALUE);
DELETE FROM late WHERE kind = 'a';
ALTER TABLE log ATTACH PARTITION late FOR VALUES FROM (10, 'm') TO (20, MAXVALUE);
ALTER TABLE late DROP CONSTRAINT late_pkey;
ALTER TABLE late ADD COLUMN own int;
ALTER TABLE log DROP COLUMN day;
ALTER TABLE log ADD COLUMN size int DEFAULT 4;
ALTER TABLE log RENAME size TO weight;
ALTER TABLE log ALTER weight TYPE text USING weight || 'kg';
SELECT * FROM log;

CREATE TABLE rest (LIKE log INCLUDING CONSTRAINTS);
INSERT INTO rest VALUES (50, 'x');
ALTER TABLE log ATTACH PARTITION rest DEFAULT;
CREATE TABLE fifties PARTITION OF log FOR VALUES FROM (50, MINVALUE) TO (60, MINVALUE);
ALTER TABLE log DETACH PARTITION late;
ALTER TABLE late DROP CONSTRAINT late_pkey;
DROP TABLE log;
SELECT * FROM late;
SELECT * FROM rest;

-- Rows hash to the partitions that PostgreSQL chooses, so its dumps load.
CREATE TABLE spread (n bigint, word text) PARTITION BY HASH (n, word);
CREATE TABLE part (LIKE spread);
INSERT INTO part VALUES (1, 'a');
ALTER TABLE spread ATTACH PARTITION part FOR VALUES WITH (MODULUS 2, REMAINDER 0);
ALTER TABLE spread ATTACH PARTITION part FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE odd PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 1);
DROP TABLE spread;
CREATE TABLE spread (n bigint, word varchar, day date, at timestamp, id uuid, code char(4))
    PARTITION BY HASH (n, word, day, at, id, code);
CREATE TABLE spread_0 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 0);
CREATE TABLE spread_1 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 1);
CREATE TABLE spread_2 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 2);
INSERT INTO spread
    SELECT (g - 15) * 999999999::bigint, nullif(repeat('é', g), ''), date '1999-12-20' + g,
           timestamp '1999-12-20' + g * interval '1 day', md5(g::text)::uuid, g
    FROM generate_series(0, 30) g;
SELECT string_agg(right(tableoid::regclass::text, 1), '' ORDER BY n) FROM spread;
