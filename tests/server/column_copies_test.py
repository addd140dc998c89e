"""Column copies: scans are exact while rows change, and copies last as their tables do."""
import re
import subprocess
import time

import psycopg
import pytest

from backup_test import back_up, restored
from harness import PATIENCE_SECONDS, Loxo, postgres_program

BALANCES = """SELECT (SELECT sum(abalance) FROM pgbench_accounts),
                     (SELECT sum(tbalance) FROM pgbench_tellers),
                     (SELECT sum(bbalance) FROM pgbench_branches),
                     (SELECT coalesce(sum(delta), 0) FROM pgbench_history)"""


def test_balances_agree_in_every_snapshot_while_pgbench_runs():
    with Loxo({"column_copy_min_rows": 0}) as server:
        server.run("pgbench", "-iq", "-s", "1")
        plan = server.sql("EXPLAIN ANALYZE SELECT sum(abalance) FROM pgbench_accounts")
        assert "Column Segments Read" in plan
        load = subprocess.Popen([postgres_program("pgbench"), "-n", "-c", "4", "-t", "1000"],
                                env=server.environment(), stdout=subprocess.DEVNULL)
        with load, psycopg.connect(server.url, autocommit=True) as connection:
            scans = 0
            while load.poll() is None or scans < 8:
                assert len(set(connection.execute(BALANCES).fetchone())) == 1
                scans += 1
                if scans % 4 == 0:
                    connection.execute("VACUUM")
        assert load.returncode == 0


TOTALS = "SELECT count(*), sum(n), sum(id) FROM t"
CHANGE = """UPDATE t SET n = n + 1 WHERE id % 1000 = {0}; DELETE FROM t WHERE id % 9000 = {0} + 100;
            INSERT INTO t VALUES ({0}, {0});"""


def fill(server):
    """Three segments."""
    server.sql("""CREATE TABLE t AS SELECT i AS id, i % 100 AS n FROM generate_series(1, 90000) i;
                  VACUUM t""")


def explained(run, query, detail):
    found = re.search(rf"Column {detail}: (\d+)", run("EXPLAIN ANALYZE " + query))
    return int(found[1]) if found else 0


def assert_served_exactly(run):
    assert explained(run, TOTALS, "Segments Read") == 3
    assert run(TOTALS) == run("SET column_copy_min_rows = -1; " + TOTALS)


@pytest.mark.parametrize("checkpoints", [False, True])
@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_copy_outlasts_a_restart(launch, ending, checkpoints):
    server = launch()
    fill(server)
    server.sql(CHANGE.format(1) + "CHECKPOINT;" * checkpoints + CHANGE.format(2))
    getattr(server, ending)()
    server.start()
    assert_served_exactly(server.sql)


def test_changes_that_were_undecided_when_it_was_made_are_found_after_a_crash(launch):
    server = launch()
    server.sql("CREATE TABLE t AS SELECT i AS id, 0 AS n FROM generate_series(1, 90000) i")
    with psycopg.connect(server.url) as writer:
        writer.execute("SET column_copy_min_rows = -1;" + CHANGE.format(1))
        server.sql("VACUUM t")
    server.kill()
    server.start()
    assert_served_exactly(server.sql)


def test_a_snapshot_keeps_its_view_while_segments_are_replaced(launch):
    server = launch()
    fill(server)
    with psycopg.connect(server.url) as reader:
        reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        before = reader.execute(TOTALS).fetchone()
        for turn in range(3):
            server.sql(f"UPDATE t SET n = -1 WHERE id % 50 = {turn}; VACUUM t")
            assert reader.execute(TOTALS).fetchone() == before
            assert_served_exactly(server.sql)


def test_a_clone_has_the_copy_and_goes_its_own_way(launch):
    server = launch()
    fill(server)
    server.sql(CHANGE.format(1) + "CREATE DATABASE twin TEMPLATE postgres;" + CHANGE.format(2))

    def in_twin(script):
        return server.sql("\\c twin\n" + script)

    in_twin(CHANGE.format(3))
    for _ in range(2):
        assert_served_exactly(server.sql)
        assert_served_exactly(in_twin)
        server.kill()
        server.start()
    server.sql("DROP TABLE t; CHECKPOINT")
    assert_served_exactly(in_twin)


def test_a_backup_has_the_copy(launch, tmp_path):
    server = launch()
    fill(server)
    server.sql(CHANGE.format(1))
    with restored(server, "--file", back_up(server, tmp_path / "backup")) as copy:
        assert_served_exactly(copy.sql)


@pytest.mark.parametrize("removal", ["DROP TABLE t", "TRUNCATE t", "DELETE FROM t; VACUUM t"])
def test_its_space_goes_with_the_rows(launch, removal):
    server = launch()
    server.sql("""CREATE TABLE t AS SELECT sha512(i::text::bytea) FROM generate_series(1, 100000) i;
                  VACUUM t""")
    pages = server.data / "pages"
    deadline = time.monotonic() + PATIENCE_SECONDS
    server.sql("CHECKPOINT")
    assert pages.stat().st_blocks * 512 > 12e6
    server.sql(removal)
    while pages.stat().st_blocks * 512 > 5e6:
        assert time.monotonic() < deadline
        server.sql("CHECKPOINT; VACUUM")


def test_a_field_that_is_read_often_gets_chunks_and_keeps_them(launch):
    server = launch()
    server.sql("""CREATE TABLE t AS SELECT i AS id, jsonb_build_object('k', i % 10, 'm', i) AS doc
                  FROM generate_series(1, 90000) i; VACUUM t""")
    query = "SELECT count(DISTINCT doc->'m') FROM t WHERE doc->>'k' = '3'"
    assert explained(server.sql, query, "Fields Read") == 0
    deadline = time.monotonic() + PATIENCE_SECONDS
    while explained(server.sql, query, "Fields Read") < 6:
        assert server.sql(query) == "9000" and time.monotonic() < deadline
    server.stop()
    server.start()
    server.sql("""UPDATE t SET doc = doc || '{"k": 3}' WHERE id % 10 = 4; VACUUM t""")
    assert explained(server.sql, query, "Fields Read") == 6
    assert server.sql(query) == "18000"
