"""Sorts and index builds that are large enough for helper threads, in memory and beyond it."""
import random

import psycopg
import pytest

from harness import Loxo

ROWS = 70_000
MEMORY = ["64MB", "1MB", "64kB"]  # no runs, some, and too many to merge at once


def make_rows():
    dice = random.Random(1)
    return [(i, dice.getrandbits(dice.choice([3, 20, 62])) * dice.choice([1, -1]), i * 7919 % 5,
             "x" * dice.choice([0, 7, 15, 140 if i % 50 else 2000]) + str(dice.randrange(300)))
            for i in range(ROWS)]


@pytest.fixture(scope="module")
def loaded():
    rows = make_rows()
    with Loxo() as server, psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute("CREATE TABLE t (id int, wide bigint, few int, word text)")
        with connection.cursor().copy("COPY t FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        yield connection, rows


@pytest.fixture
def connection(loaded):
    with loaded[0].transaction(force_rollback=True):
        yield loaded[0]


def ids(connection, clauses):
    return [row[0] for row in connection.execute(f"SELECT id FROM t {clauses}")]


@pytest.mark.parametrize("memory", MEMORY)
@pytest.mark.parametrize("order, key", [
    ("id", lambda row: row[0]),
    ("id DESC", lambda row: -row[0]),
    ("wide, id", lambda row: (row[1], row[0])),
    ("word, few DESC, id", lambda row: (row[3], -row[2], row[0])),
])
def test_rows_come_in_order(loaded, connection, memory, order, key):
    connection.execute(f"SET work_mem = '{memory}'")
    expected = [row[0] for row in sorted(loaded[1], key=key)]
    assert ids(connection, f"ORDER BY {order}") == expected
    assert ids(connection, f"ORDER BY {order} LIMIT 5") == expected[:5]
    assert ids(connection, f"ORDER BY {order} OFFSET (SELECT 9000) LIMIT 5") == expected[9000:9005]


@pytest.mark.parametrize("memory", MEMORY)
def test_one_thread_keeps_equal_keys_in_order(loaded, connection, memory):
    connection.execute(f"SET work_mem = '{memory}'; SET max_parallel_workers_per_gather = 0")
    expected = [row[0] for row in sorted(loaded[1], key=lambda row: row[3])]
    assert ids(connection, "ORDER BY word") == expected


def test_records_may_be_larger_than_memory(connection):
    connection.execute("SET work_mem = '64kB'")
    found = connection.execute("SELECT i, repeat(i::text, 50000) FROM generate_series(10, 60) i "
                               "ORDER BY i * 17 % 53").fetchall()
    assert found == [(i, str(i) * 50000) for i in sorted(range(10, 61), key=lambda i: i * 17 % 53)]


def test_a_sort_starts_again_for_each_outer_row(loaded, connection):
    found = connection.execute("SELECT (SELECT wide FROM t WHERE few = n ORDER BY wide OFFSET 3 "
                               "LIMIT 1) FROM generate_series(0, 4) n").fetchall()
    assert found == [(sorted(row[1] for row in loaded[1] if row[2] == n)[3],) for n in range(5)]


@pytest.mark.parametrize("memory", MEMORY[:2])
def test_an_index_has_every_row(loaded, connection, memory):
    connection.execute(f"SET maintenance_work_mem = '{memory}'; "
                       "ALTER TABLE t ADD PRIMARY KEY (id, few);"
                       "CREATE INDEX by_sum ON t ((wide + few), id) INCLUDE (word) WHERE few > 0;"
                       "CREATE INDEX by_array ON t USING gin ((ARRAY[few, id]))")
    rows = loaded[1]
    for index, clauses, expected in [
        ("t_pkey", "ORDER BY id", rows),
        ("by_sum", "WHERE few > 0 AND wide + few = 3 ORDER BY id",
         [row for row in rows if row[2] > 0 and row[1] + row[2] == 3]),
        ("by_array", "WHERE ARRAY[few, id] @> '{3}' ORDER BY id + 0",
         [row for row in rows if 3 in (row[0], row[2])]),
    ]:
        assert index in str(connection.execute(f"EXPLAIN SELECT id FROM t {clauses}").fetchall())
        assert ids(connection, clauses) == [row[0] for row in expected]


@pytest.mark.parametrize("statements, message", [
    ("INSERT INTO t VALUES (7); ALTER TABLE t ADD PRIMARY KEY (id)", r"\(id\)=\(7\) is duplicated"),
    ("INSERT INTO t VALUES (NULL); ALTER TABLE t ADD PRIMARY KEY (id)", '"id" .* contains null'),
    ("INSERT INTO t VALUES (-1); ALTER TABLE t ADD PRIMARY KEY (id, few)", '"few" .* null'),
    ("CREATE INDEX ON t ((1 / (id - 5)))", "division by zero"),
    ("CREATE INDEX ON t ((1 / (id - 40000)))", "division by zero"),
    ("SELECT id FROM t ORDER BY 1 / (id - 40000)", "division by zero"),
])
def test_any_thread_may_find_a_fault(connection, statements, message):
    with pytest.raises(psycopg.Error, match=message):
        connection.execute(statements)


@pytest.mark.parametrize("statement", ["SELECT id FROM t ORDER BY {}", "CREATE INDEX ON t ({})"])
def test_a_timeout_stops_every_thread(connection, statement):
    connection.execute("SET statement_timeout = '100ms'")
    with pytest.raises(psycopg.errors.QueryCanceled):
        connection.execute(statement.format("md5(repeat(md5(word), 300))"))


def test_copy_fills_an_inverted_index_before_it_ends(connection):
    connection.execute("SET work_mem = '64kB'; CREATE TABLE tagged (id serial, tags int[]);"
                       "CREATE INDEX by_tags ON tagged USING gin (tags)")
    lines = "".join(f"{{-{i % 1000},{i % 7}}}\n" for i in range(1, 5001))
    with pytest.raises(psycopg.DataError), connection.transaction():
        with connection.cursor().copy("COPY tagged (tags) FROM STDIN") as copy:
            copy.write(lines + "bad\n")
    with connection.cursor().copy("COPY tagged (tags) FROM STDIN") as copy:
        copy.write(lines)
    search = "SELECT count(*) FROM tagged WHERE tags @> '{%d}'"
    assert "by_tags" in str(connection.execute("EXPLAIN " + search % 3).fetchall())
    assert [connection.execute(search % tag).fetchone()[0] for tag in (3, -999)] == [714, 5]
