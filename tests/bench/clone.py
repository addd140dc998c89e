"""CREATE DATABASE from a template of about 300 MB, as PostgreSQL counts it."""
from __future__ import annotations

from harness import Server
from workload import Family, Options, Workload, expect, figure

SCALE = 20
ACCOUNTS_PER_SCALE = 100_000


def load(server: Server, options: Options) -> None:
    server.sql("CREATE DATABASE original")
    server.run("pgbench", "-iq", "-s", str(options.scaled(SCALE)), "original")


def clone(server: Server, options: Options) -> float:
    """psql times the statement alone, without logging in."""
    milliseconds = figure(r"Time: ([\d.]+) ms",
                          server.sql("\\timing on\nCREATE DATABASE twin TEMPLATE original"))
    expect(server, "\\connect twin\nSELECT count(*) FROM pgbench_accounts",
           options.scaled(SCALE) * ACCOUNTS_PER_SCALE)
    server.sql("DROP DATABASE twin; CHECKPOINT")
    return milliseconds


FAMILIES = [Family(load, [Workload("clone", "ms", clone, 20.0)])]
