"""What a server costs before it does any work: its first start, and clients that sit idle.

Each run has a new server with default settings, since a used one has freed memory to draw on.
"""
from __future__ import annotations

import resource
import time
from contextlib import ExitStack
from pathlib import Path

from harness import Loxo, Postgres, Server, ServerError
from workload import Family, Options, Workload, expect, figure

IDLE_CONNECTIONS = 5000
POSTGRES_IDLE_CONNECTIONS = 250  # Each is a process, and 5,000 would take many gigabytes.


class PlainPostgres(Postgres):
    initdb_options: list[str] = []


def another(server: Server, **settings: object) -> Server:
    return Loxo(settings) if isinstance(server, Loxo) else PlainPostgres(settings)


def memory_kb(server: Server) -> float:
    """Loxo's resident size. PostgreSQL's processes share pages, so they are counted in shares."""
    assert server.process
    pid = server.process.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pattern = r"Pss: +(\d+)" if children else r"Rss: +(\d+)"
    total = 0.0
    for each in [pid, *children]:
        try:
            total += figure(pattern, Path(f"/proc/{each}/smaps_rollup").read_text())
        except (FileNotFoundError, ProcessLookupError):
            pass  # It served a client that has just left.
    return total


def first_answer(server: Server, options: Options) -> float:
    """From no folder to psql's exit."""
    started = time.perf_counter()
    with another(server) as new:
        expect(new, "SELECT 1", 1)
        return (time.perf_counter() - started) * 1000


def empty_memory(server: Server, options: Options) -> float:
    with another(server) as new:
        expect(new, "SELECT 1", 1)
        return memory_kb(new) / 1024


def idle_memory(server: Server, options: Options) -> float:
    """For each connection that has logged in and run a query."""
    from psycopg import pq  # Nothing else needs it.
    count = options.scaled(IDLE_CONNECTIONS if isinstance(server, Loxo)
                           else POSTGRES_IDLE_CONNECTIONS)
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with another(server, max_connections=count + 10) as new, ExitStack() as clients:
        expect(new, "SELECT 1", 1)
        before = memory_kb(new)
        for _ in range(count):
            client = pq.PGconn.connect(new.url.encode())
            clients.callback(client.finish)
            if client.status != pq.ConnStatus.OK or client.exec_(b"SELECT 1").ntuples != 1:
                raise ServerError(f"{new.name} turned a client away: {client.error_message!r}")
        return (memory_kb(new) - before) / count


FAMILIES = [
    Family(lambda server, options: None, [
        Workload("empty-start", "ms", first_answer, 10.0),
        Workload("empty-memory", "MB", empty_memory, limit=30),
        Workload("idle-connection", "kB", idle_memory, limit=64),
    ]),
]
