"""Races queries against DDL on all that they use, on connections that come and go.

Plans and their executions pass between connections, so this is where one would outlive a type, a
collation or a descriptor. Sanitisers are the judge.
"""
import random
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg

from probe import Probe

CONNECTIONS = 4
PREPARED = ("SELECT", "INSERT", "UPDATE")
SCHEMA = """
CREATE TYPE hue AS ENUM ('red', 'blue'); CREATE DOMAIN grade AS int CHECK (VALUE < 100);
CREATE TYPE spot AS (x grade, h hue); CREATE TYPE band AS RANGE (subtype = hue);
CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE SEQUENCE ticket;
CREATE TABLE r (id int PRIMARY KEY, h hue DEFAULT 'red', s spot, t text COLLATE loose, g grade[]);
CREATE TABLE kid (id int REFERENCES r ON DELETE CASCADE, n int DEFAULT nextval('ticket'))
    PARTITION BY HASH (id);
CREATE TABLE kid0 PARTITION OF kid FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO r SELECT n, 'blue', ROW(n, 'red')::spot, 'T' || n, '{1}' FROM generate_series(1, 9) n;
CREATE VIEW seen AS SELECT id, s FROM r;
CREATE FUNCTION plain(int) RETURNS spot LANGUAGE sql AS 'SELECT s FROM r WHERE id = $1';
CREATE FUNCTION proc(int) RETURNS text LANGUAGE plpgsql AS
    'DECLARE v r; w record; BEGIN SELECT * INTO v FROM r WHERE id = $1; w := v.s; RETURN w; END';
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.t := NEW.s; RETURN NEW; END';
"""
CHANGES = [
    "DROP SCHEMA IF EXISTS race CASCADE; CREATE SCHEMA race;" + SCHEMA,
    "ALTER TYPE hue ADD VALUE IF NOT EXISTS 'c{n}' BEFORE 'blue'",
    "ALTER TYPE spot ADD ATTRIBUTE extra text", "ALTER TYPE spot DROP ATTRIBUTE extra",
    "ALTER TABLE r ADD extra int DEFAULT {n}", "ALTER TABLE r DROP extra",
    "ALTER TABLE r ALTER extra TYPE text", "ALTER DOMAIN grade SET DEFAULT {n}",
    "CREATE INDEX extra ON r (t, h)", "DROP INDEX extra", "TRUNCATE kid", "ANALYZE r",
    "CREATE TRIGGER stamp BEFORE UPDATE ON r FOR EACH ROW EXECUTE FUNCTION stamp()",
    "DROP TRIGGER stamp ON r", "ALTER FUNCTION proc STABLE", "ALTER SEQUENCE ticket RESTART",
    "ALTER TABLE kid DETACH PARTITION kid0", "DROP COLLATION loose CASCADE",
    "DROP DOMAIN grade CASCADE", "DROP TYPE band", "CREATE TEMP TABLE r (LIKE race.r)",
    "CREATE TYPE pg_temp.hue AS ENUM ('red')", "DISCARD TEMP",
]
QUERIES = [
    "SELECT * FROM r WHERE id = {n}", "SELECT * FROM seen ORDER BY s",
    "SELECT t, array_agg(r), max(h) FROM r GROUP BY t", "SELECT plain({n}), proc({n})",
    "SELECT band('red', 'blue') @> 'red'::hue, '(1,red)'::spot, '{{1}}'::grade[]",
    "SELECT to_jsonb(r), jsonb_populate_record(r, '{{}}'), ROW(s, h)::text FROM r WHERE id = {n}",
    "SELECT 'a' COLLATE loose = 'A', enum_range(NULL::hue), nextval('ticket')",
    "UPDATE r SET s.x = 1, g[1] = 2 WHERE id = {n} RETURNING *", "INSERT INTO kid VALUES ({n})",
    "INSERT INTO r (id) VALUES ({n}) ON CONFLICT (id) DO UPDATE SET h = excluded.h",
    "SELECT count(*) FROM kid JOIN r USING (id)", "DELETE FROM r WHERE id = {n} AND id > 7",
    "DECLARE c{n} CURSOR WITH HOLD FOR SELECT r, s, h, proc(id) FROM r", "FETCH c{n}", "FETCH c{n}",
    "DECLARE c{n} CURSOR FOR SELECT 'red'::hue, ROW(1, 'red')::spot FROM generate_series(1, 3000)",
    "BEGIN", "BEGIN ISOLATION LEVEL SERIALIZABLE", "COMMIT", "COMMIT", "SAVEPOINT s",
    "ROLLBACK TO s",
]


def visit(probe: Probe, chance: random.Random) -> None:
    with psycopg.connect(probe.server.url, autocommit=True, prepare_threshold=1,
                         options="-c search_path=race -c lock_timeout=50ms") as connection:
        for _ in range(chance.randrange(300)):
            sql = chance.choice(CHANGES if chance.random() < 0.12 else QUERIES)
            sql = sql if SCHEMA in sql else sql.format(n=chance.randrange(1, 10))
            probe.statements += 1
            try:
                connection.execute(sql, prepare=sql.startswith(PREPARED) and chance.random() < 0.5)
                probe.answered += 1
            except psycopg.Error as error:
                if connection.closed:
                    raise
                if error.sqlstate == "XX000":
                    probe.report(str(error), sql)
                if chance.random() < 0.7:
                    connection.execute("ROLLBACK")
        connection.execute("ROLLBACK")


def run(seconds: float, seed: int) -> bool:
    probe = Probe()
    probe.server.sql("CREATE SCHEMA race; SET search_path = race;" + SCHEMA)
    deadline = time.monotonic() + seconds

    def keep_visiting(number: int) -> None:
        chance = random.Random(seed * CONNECTIONS + number)
        while time.monotonic() < deadline:
            visit(probe, chance)

    try:
        with ThreadPoolExecutor(CONNECTIONS) as pool:
            list(pool.map(keep_visiting, range(CONNECTIONS)))
    except psycopg.OperationalError as error:
        probe.report(str(error), "(one of several at once)")
    return probe.finish()
