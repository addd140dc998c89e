-- What the SQL fuzzers work on: many types, and one of each kind of relation and index.
CREATE TYPE mood AS ENUM ('sad', 'fine', 'happy');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE pair AS (number int, label text);

CREATE TABLE numbers (
    id int PRIMARY KEY, small int2, big int8, single float4, wide float8, exact numeric,
    price numeric(10, 2), cash money, flag bool, counted positive, bits varbit,
    twice int8 GENERATED ALWAYS AS (id * 2) STORED);
INSERT INTO numbers
SELECT n, n % 7, nullif(n % 5, 0) * 1e15, n / 3.0, sqrt(n), n ^ 20.0, n * 1.25, n, n % 2 = 0, n, n::bit(5)
  FROM generate_series(1, 40) AS n;
CREATE INDEX ON numbers (small, big DESC) INCLUDE (price);

CREATE TABLE texts (
    id serial PRIMARY KEY, number int REFERENCES numbers ON DELETE CASCADE, body text,
    short varchar(20), padded char(4), raw bytea, label name, feeling mood, words tsvector,
    address inet, tag uuid);
INSERT INTO texts (number, body, short, padded, raw, label, feeling, words, address, tag)
SELECT n, repeat(md5(n::text), n * n), nullif('é' || n % 4, 'é0'), n, sha256(n::text::bytea), n,
       (enum_range(NULL::mood))[n % 4], to_tsvector('fat cats ' || n), inet '10.0.0.0' + n,
       md5(n::text)::uuid
  FROM generate_series(1, 20) AS n;
CREATE INDEX ON texts (lower(short)) WHERE feeling <> 'sad';
CREATE INDEX ON texts USING gin (words);

CREATE TABLE containers (
    id int UNIQUE, list int[], names text[], body jsonb, plain json, span int4range, both_ pair);
INSERT INTO containers
SELECT n, ARRAY[n, NULL, -n], ARRAY[['a', n::text]], jsonb_build_object('a', ARRAY[n], 'b', n % 3),
       to_json(n), int4range(n, n * 2), ROW(n, 'x')::pair
  FROM generate_series(1, 15) AS n;
INSERT INTO containers DEFAULT VALUES;
CREATE INDEX ON containers USING gin (body);

CREATE TABLE events (id int, day date, at timestamptz, local timestamp, clock time, took interval)
    PARTITION BY RANGE (id);
CREATE TABLE early_events PARTITION OF events FOR VALUES FROM (0) TO (10);
CREATE TABLE other_events PARTITION OF events DEFAULT;
INSERT INTO events
SELECT n, date '2024-02-20' + n, to_timestamp(n * 1e8), to_timestamp(n * -1e8),
       time '12:00' + n * interval '1 hour', n * interval '1 month 1 second'
  FROM generate_series(1, 25) AS n;
CREATE INDEX ON events (day);

CREATE TABLE shapes (
    id int, spot point, frame box, outline polygon, disc circle, spans int4multirange, place ltree);
INSERT INTO shapes
SELECT n, point(n, -n), box(point(0, 0), point(n, 2)), polygon(n + 2, circle(point(1, n), n)),
       circle(point(n, 0), n / 2.0), int4multirange(int4range(n, n + 2), int4range(20, NULL)),
       ('top.branch' || n % 3 || '.leaf' || n)::ltree
  FROM generate_series(1, 12) AS n;

CREATE TABLE nothing (id int NOT NULL DEFAULT 1, note text);
CREATE VIEW joined AS SELECT t.id, t.short, n.price FROM texts t LEFT JOIN numbers n ON n.id = t.number;
CREATE VIEW evens AS SELECT id, small, wide FROM numbers WHERE flag;
CREATE MATERIALIZED VIEW totals AS SELECT small, sum(price) AS total FROM numbers GROUP BY small;
ANALYZE;
