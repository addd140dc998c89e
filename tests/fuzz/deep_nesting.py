"""Nests and chains each construct far beyond real use, to find recursion that nothing bounds."""
import time
from typing import Iterator

from psycopg.pq import TransactionStatus

from probe import Probe

DEPTHS = (150, 900, 40000)

# What comes first, before the core at each level, the core, after it at each level, and last.
NESTINGS = [
    ("SELECT ", "(SELECT ", "1", ")", ""),
    ("SELECT ", "abs(", "id", ")", " FROM numbers"),
    ("SELECT ", "ARRAY[", "1", "]", ""),
    ("SELECT ", "ROW(", "1", ")", ""),
    ("SELECT ", "CASE WHEN flag THEN ", "1", " END", " FROM numbers"),
    ("SELECT ", "NOT ", "flag", "", " FROM numbers"),
    ("SELECT ", "", "id", " + id", " FROM numbers"),
    ("SELECT ", "", "id", "::text::int", " FROM numbers"),
    ("SELECT ", "", "flag", " IS TRUE", " FROM numbers"),
    ("SELECT ", "", "body", " -> 'a'", " FROM containers"),
    ("SELECT ", "", "body", "['a']", " FROM containers"),
    ("SELECT ", "", "short", ' COLLATE "C"', " FROM texts"),
    ("SELECT 1 FROM numbers WHERE ", "", "flag", " OR id = 1 AND small = 2", ""),
    ("SELECT 1 FROM numbers WHERE ", "(id = 1 OR (small = 2 AND ", "flag", "))", ""),
    ("SELECT 1 WHERE ", "EXISTS (SELECT 1 FROM nothing WHERE ", "true", ")", ""),
    ("", "SELECT * FROM (", "SELECT 1", " LIMIT 1) AS s", ""),
    ("", "WITH w AS (", "SELECT 1", ") SELECT * FROM w", ""),
    ("", "", "SELECT 1", " UNION ALL SELECT 1", ""),
    ("", "", "SELECT 1", " EXCEPT SELECT 2 UNION SELECT 3", ""),
    ("EXPLAIN (VERBOSE, FORMAT json) ", "", "SELECT 1", " INTERSECT SELECT 2", ""),
    ("CREATE VIEW deep AS SELECT ", "", "id", " + 1", " AS n FROM numbers; TABLE deep"),
    ("CREATE TABLE deep (n int CHECK (", "", "n", " - 1", " < 0)); INSERT INTO deep VALUES (0)"),
    ("SELECT 1 FROM nothing GROUP BY ", "GROUPING SETS (", "id", ")", ""),
    ("SELECT NULL::int", "", "", "[]", ""),
    ("DO $$", "BEGIN ", "NULL;", " END;", "$$"),
    ("DO $$BEGIN ", "IF true THEN ", "NULL;", " END IF;", " END$$"),
    ("SELECT '", "(", "$", ")", "'::jsonpath"),
    ("SELECT jsonb_path_query('1', '", "", "$", " + 1", "')"),
    ("SELECT jsonb_path_query('1', '", "", "$", "[0]", "')"),
    ("SELECT 'a'::tsvector @@ '", "", "a", " <-> b | c", "'::tsquery"),
    ("SELECT websearch_to_tsquery('", "-", "cat", " or dog", "')::text"),
    ("SELECT 'a' ~ '", "(", "a", ")*", "'"),
    ("SELECT 'a' SIMILAR TO '", "(", "a", ")", "'"),
    ("SELECT repeat('a', 50000) LIKE '", "%a", "", "", "'"),
]

# The first link, the one that builds on link {m} to make link {n}, and uses of the last.
CHAINS = [
    ("CREATE VIEW c0 AS SELECT id FROM nothing", "CREATE VIEW c{n} AS SELECT id FROM c{m}",
     ["TABLE c{n}", "INSERT INTO c{n} VALUES (1)", "DROP VIEW c0 CASCADE"]),
    ("CREATE DOMAIN c0 AS int", "CREATE DOMAIN c{n} AS c{m} CHECK (VALUE IS NOT NULL)",
     ["SELECT 1::c{n}", "ALTER DOMAIN c0 SET NOT NULL", "DROP DOMAIN c0 CASCADE"]),
    ("CREATE DOMAIN c0 AS int", "CREATE DOMAIN c{n} AS c{m}[]",
     ["SELECT '{{}}'::c{n} ORDER BY 1", "DROP DOMAIN c0 CASCADE"]),
    ("CREATE TYPE c0 AS (f int)", "CREATE TYPE c{n} AS (f c{m})",
     ["SELECT NULL::c{n} ORDER BY 1", "ALTER TYPE c0 ADD ATTRIBUTE g c{n}",
      "DROP TYPE c0 CASCADE"]),
    ("CREATE TYPE c0 AS (f int)", "CREATE TYPE c{n} AS (f c{m}, g c{m})",
     ["SELECT NULL::c{n} ORDER BY 1", "CREATE TABLE t (v c{n} PRIMARY KEY)", "DROP TYPE c0 CASCADE",
      "ALTER TABLE nothing ADD v c{n}", "ALTER TYPE c0 ALTER ATTRIBUTE f TYPE text",
      "DO 'DECLARE v c{n}; r record; BEGIN r := ROW(v); END'", "SELECT to_jsonb(NULL::c{n})"]),
    ("CREATE FUNCTION c0() RETURNS int RETURN 1",
     "CREATE FUNCTION c{n}() RETURNS int RETURN c{m}()",
     ["SELECT c{n}()", "DROP FUNCTION c0 CASCADE"]),
    ("CREATE TABLE c0 (n int) PARTITION BY LIST (n)",
     "CREATE TABLE c{n} PARTITION OF c{m} DEFAULT PARTITION BY LIST (n)",
     ["TABLE c0", "INSERT INTO c0 VALUES (1)", "CREATE INDEX ON c0 (n)", "DROP TABLE c0"]),
]


def statements(depth: int) -> Iterator[str]:
    for first, before, core, after, last in NESTINGS:
        yield first + before * depth + core + after * depth + last
    links = range(1, depth)
    for how in ("", "MATERIALIZED"):
        yield ("WITH w0 AS (SELECT 1)"
               + "".join(f", w{n} AS {how} (TABLE w{n - 1})" for n in links)
               + f" TABLE w{depth - 1}")
    for join in (", nothing t{n}", " LEFT JOIN nothing t{n} USING (id)"):
        yield "SELECT 1 FROM nothing" + "".join(join.format(n=n) for n in links)
    for wrapped in ("ROW(v)", "jsonb_build_array(v)", "jsonb_set('[0]', '{0}', v)"):
        kind = "record" if wrapped == "ROW(v)" else "jsonb"
        yield (f"DO $$DECLARE v {kind}; BEGIN v := {wrapped.replace('v)', 'NULL::jsonb)')};"
               f" FOR i IN 1..{depth} LOOP v := {wrapped}; END LOOP;"
               " PERFORM v = v, to_jsonb(v) @> to_jsonb(v), v::text ORDER BY v; END$$")


def run(seconds: float, seed: int) -> bool:
    """The chains of schema objects grow for as long as the time allows."""
    probe = Probe(timeout="2s")
    for depth in DEPTHS:
        for sql in statements(depth):
            probe.attempt_and_undo(sql)
    for first, link, uses in CHAINS:
        probe.exchange("BEGIN")
        probe.attempt(first)
        last, deadline = 0, time.monotonic() + seconds / len(CHAINS)
        while time.monotonic() < deadline and probe.attempt(
                "SAVEPOINT s;" + link.format(n=last + 1, m=last)):
            last += 1
        if probe.connection.pgconn.transaction_status == TransactionStatus.INERROR:
            probe.exchange("ROLLBACK TO s")
        for use in uses:
            probe.attempt("SAVEPOINT s;" + use.format(n=last))
            probe.exchange("ROLLBACK TO s")
        probe.exchange("ROLLBACK")
    return probe.finish()
