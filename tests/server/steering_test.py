"""A busy connection moves between loops, and loses nothing on the way."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg

ROUNDS = 8
QUERIES = 30


def test_connections_that_follow_their_clients_keep_transactions_and_notifications(server):
    processors = sorted(os.sched_getaffinity(0))

    def hop_between_processors(number):
        heard = []
        with psycopg.connect(server.url, autocommit=True) as connection:
            connection.add_notify_handler(lambda notice: heard.append(int(notice.payload)))
            connection.execute(f"LISTEN hop{number}; CREATE TEMP TABLE t (n int)")
            with psycopg.connect(server.url, autocommit=True) as sender:
                for hop in range(ROUNDS):
                    os.sched_setaffinity(0, {processors[(number + hop) % len(processors)]})
                    with connection.transaction():
                        for n in range(hop * QUERIES, (hop + 1) * QUERIES):
                            sender.execute("SELECT pg_notify(%s, %s)", [f"hop{number}", str(n)])
                            connection.execute("INSERT INTO t VALUES (%s)", [n])
                            time.sleep(0.004)
            return connection.execute("SELECT array_agg(n) FROM t").fetchone()[0], heard

    with ThreadPoolExecutor(4) as pool:
        for stored, heard in pool.map(hop_between_processors, range(4)):
            assert stored == heard == list(range(ROUNDS * QUERIES))
