"""Short transactions, driven by pgbench."""
from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from harness import Server, ServerError
from workload import Family, Options, Workload, figure, steady_rate

LOGINS_PER_SECOND = 50
PIPELINE_DEPTH = 100
STEADY_RATE = 500
WARM_UP_TRANSACTIONS = 15  # of each client. They are left out, as a new connection is slow.
BALANCES = """
SELECT sum(abalance) FROM pgbench_accounts;
SELECT sum(tbalance) FROM pgbench_tellers;
SELECT sum(bbalance) FROM pgbench_branches;
SELECT coalesce(sum(delta), 0) FROM pgbench_history;
"""
ANALYTICAL_QUERY = "SELECT bid, count(DISTINCT aid % 1000), avg(abalance) " \
                   "FROM pgbench_accounts GROUP BY bid"


def load(scale: int, server: Server, options: Options) -> None:
    server.run("pgbench", "-iq", "-s", str(options.scaled(scale)))


def drive(server: Server, options: Options, clients: int, mode: str, *arguments: str) -> float:
    """Transactions per second, once the clients have logged in and their connections are warm."""
    logging_in = clients // LOGINS_PER_SECOND
    result = server.run("pgbench", "-n", "-T", str(logging_in + options.run_seconds), "-P", "1",
                        "-c", str(clients), "-j", str(min(clients, 2)), "-M", mode, *arguments)
    if figure(r"number of failed transactions: (\d+)", result.stdout):
        raise ServerError(f"transactions failed on {server.name}:\n{result.stdout}")
    return steady_rate(r"([\d.]+) tps", result.stderr, options)


def check_balances(server: Server) -> None:
    sums = server.sql(BALANCES).split()
    if len(set(sums)) != 1:
        raise ServerError(f"the balances disagree on {server.name}: {sums}")


def select(clients: int, mode: str, server: Server, options: Options) -> float:
    return drive(server, options, clients, mode, "-S")


def tpcb(clients: int, mode: str, server: Server, options: Options) -> float:
    rate = drive(server, options, clients, mode)
    check_balances(server)
    return rate


def pipeline(server: Server, options: Options) -> float:
    read = ("\\set aid random(1, 100000 * :scale)\n"
            "SELECT abalance FROM pgbench_accounts WHERE aid = :aid;\n")
    script = server.folder / "pipeline.sql"
    script.write_text(f"\\startpipeline\n{read * PIPELINE_DEPTH}\\endpipeline\n")
    scale = server.sql("SELECT count(*) FROM pgbench_branches")
    return PIPELINE_DEPTH * drive(server, options, 16, "prepared", "-s", scale, "-f", str(script))


def repeat_until(done: threading.Event, server: Server, statement: str) -> None:
    while not done.wait(0.25):
        server.sql(statement)


def tail_latency(background: str, server: Server, options: Options) -> float:
    """The 99th percentile of TPC-B at a fixed rate, while another client repeats a statement."""
    done = threading.Event()
    with ThreadPoolExecutor(max_workers=1) as pool:
        other_client = pool.submit(repeat_until, done, server, background)
        try:
            drive(server, options, 16, "prepared", "-R", str(STEADY_RATE), "-l",
                  f"--log-prefix={server.folder / 'latencies'}")
        finally:
            done.set()
        other_client.result()
    check_balances(server)
    microseconds: list[int] = []
    for log in server.folder.glob("latencies.*"):
        rows = (line.split() for line in log.read_text().splitlines())
        microseconds += (int(row[2]) for row in rows if int(row[1]) > WARM_UP_TRANSACTIONS)
        log.unlink()
    return sorted(microseconds)[len(microseconds) * 99 // 100] / 1000


FAMILIES = [
    Family(partial(load, 20), [
        Workload("select-prepared-1", "txn/s", partial(select, 1, "prepared"), 1.0),
        Workload("select-prepared-16", "txn/s", partial(select, 16, "prepared"), 2.0),
        Workload("select-extended-16", "txn/s", partial(select, 16, "extended")),
        Workload("select-simple-16", "txn/s", partial(select, 16, "simple"), 3.0),
        Workload("select-prepared-256", "txn/s", partial(select, 256, "prepared"), 4.0),
        Workload("select-pipeline", "rows/s", pipeline, 3.0),
        Workload("tpcb-prepared-1", "txn/s", partial(tpcb, 1, "prepared"), 1.0),
        Workload("tpcb-prepared-16", "txn/s", partial(tpcb, 16, "prepared"), 2.3),
        Workload("tpcb-extended-16", "txn/s", partial(tpcb, 16, "extended")),
        Workload("tpcb-simple-16", "txn/s", partial(tpcb, 16, "simple")),
        Workload("tpcb-prepared-256", "txn/s", partial(tpcb, 256, "prepared"), 4.0),
        Workload("p99-checkpoints", "ms", partial(tail_latency, "CHECKPOINT"), 1.0),
        Workload("p99-analytics", "ms", partial(tail_latency, ANALYTICAL_QUERY), 1.0),
    ]),
    Family(partial(load, 200),
           [Workload("beyond-memory", "txn/s", partial(tpcb, 16, "prepared"), 1.5)],
           {"shared_buffers": "256MB"}),
]
