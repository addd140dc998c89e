"""sysbench's mix of point reads, range reads and writes."""
from __future__ import annotations

from harness import Server
from workload import Family, Options, Workload, steady_rate

TABLES = 4
ROWS_PER_TABLE = 100_000


def sysbench(server: Server, options: Options, *arguments: str) -> str:
    """The password comes from the environment."""
    return server.run("sysbench", "oltp_read_write", "--db-driver=pgsql",
                      f"--pgsql-host={server.host}", f"--pgsql-port={server.port}",
                      f"--pgsql-user={server.user}", f"--pgsql-db={server.database}",
                      f"--tables={TABLES}", f"--table-size={options.scaled(ROWS_PER_TABLE)}",
                      *arguments).stdout


def load(server: Server, options: Options) -> None:
    sysbench(server, options, "prepare")


def read_write(server: Server, options: Options) -> float:
    output = sysbench(server, options, "--threads=16", f"--time={options.run_seconds}",
                      "--report-interval=1", "run")
    return steady_rate(r"tps: ([\d.]+)", output, options)


FAMILIES = [Family(load, [Workload("sysbench-read-write", "txn/s", read_write, 2.0)])]
