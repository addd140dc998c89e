"""Column copies under load: scans are exact while rows change and copies are made."""
import subprocess

import psycopg

from harness import Loxo, postgres_program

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
