"""What keeping column copies costs pgbench: Loxo with them beside Loxo without.

Only the one with copies is scanned, once a second, which is also what has them made again. Each
scan sums the four balances in one snapshot, and they must agree.
"""
from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import psycopg

import pgbench
from harness import Loxo, Server, ServerError
from workload import Options

NAME = "column-upkeep"
SCALE, CLIENTS = 20, 16
SCAN_PAUSE_SECONDS = 1.0
SUMS = "SELECT " + ", ".join(f"({query})" for query in pgbench.BALANCES.split(";")[:-1])


def scan_until(done: threading.Event, server: Server) -> int:
    scans = 0
    with psycopg.connect(server.url, autocommit=True) as connection:
        while not done.wait(SCAN_PAUSE_SECONDS):
            sums = connection.execute(SUMS.encode()).fetchone()
            if len(set(sums)) != 1:
                raise ServerError(f"the balances disagree: {sums}")
            scans += 1
    return scans


def rate_while_scanned(server: Server, options: Options) -> tuple[float, int]:
    done = threading.Event()
    with ThreadPoolExecutor(max_workers=1) as pool:
        scanner = pool.submit(scan_until, done, server)
        try:
            rate = pgbench.drive(server, options, CLIENTS, "prepared")
        finally:
            done.set()
        return rate, scanner.result()


def measure(copied: Server, plain: Server, options: Options, rounds: int) -> None:
    """The copies' rounds follow each other, since their upkeep would run on into the other's."""
    def plain_rates(count: int) -> list[float]:
        return [pgbench.drive(plain, options, CLIENTS, "prepared") for _ in range(count)]

    without = plain_rates(rounds - rounds // 2)
    rates, scans = zip(*(rate_while_scanned(copied, options) for _ in range(rounds)))
    if "Column Segments Read" not in copied.sql("EXPLAIN ANALYZE " + SUMS):
        raise ServerError("the scans did not read column copies")
    copied.sql("VACUUM")
    without += plain_rates(rounds // 2)
    print(f"{NAME}: {median(rates):,.0f} txn/s with copies and {sum(scans)} scans that agreed, "
          f"{median(without):,.0f} without; the cost is {1 - median(rates) / median(without):.1%}",
          flush=True)


def compare(settings: dict[str, str], options: Options, rounds: int) -> None:
    with Loxo({**settings, "column_copy_min_rows": 0}) as copied, \
            Loxo({**settings, "column_copy_min_rows": -1}) as plain:
        for server in (copied, plain):
            pgbench.load(SCALE, server, options)
            server.sql("VACUUM ANALYZE; CHECKPOINT")
        measure(copied, plain, options, rounds)
