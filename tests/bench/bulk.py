"""Moving many rows in and out. These runs take as long as their rows do."""
from __future__ import annotations

import subprocess
from functools import partial

from harness import Server
from workload import Family, Options, Workload, expect, seconds_taken

COPIED_ROWS = 5_000_000
INSERT_STATEMENTS = 500
ROWS_PER_INSERT = 1000
READ_ROWS = 1_000_000
COLUMNS = "(id bigint, customer integer, amount numeric(10, 2), day date, note text)"
# Otherwise libpq's page faults, as it stores a large result, can take longer than either server.
CLIENT_KEEPS_MEMORY = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=64000000:"
                                         "glibc.malloc.trim_threshold=1000000000"}


def fields(number: int) -> list[str]:
    return [str(number), str(number * 7919 % 100_003), f"{number % 9973}.{number % 100:02}",
            f"2024-{number % 12 + 1:02}-{number % 28 + 1:02}", f"order {number * 31:x} by post"]


def write_rows(server: Server, name: str, count: int) -> None:
    with open(server.folder / name, "w") as file:
        file.writelines("\t".join(fields(number)) + "\n" for number in range(count))


def copy_rows(server: Server, name: str, table: str) -> None:
    with open(server.folder / name, "rb") as file:
        server.run("psql", "-Xq", "-c", f"COPY {table} FROM STDIN", stdin=file)


def load(server: Server, options: Options) -> None:
    write_rows(server, "stored", options.scaled(READ_ROWS))
    server.sql(f"CREATE TABLE stored {COLUMNS}")
    copy_rows(server, "stored", "stored")


def copy_then_index(server: Server, options: Options) -> float:
    count = options.scaled(COPIED_ROWS)
    if not (server.folder / "copied").exists():
        write_rows(server, "copied", count)
    server.sql(f"CREATE TABLE copied {COLUMNS}")
    seconds = seconds_taken(lambda: copy_rows(server, "copied", "copied"))
    seconds += seconds_taken(lambda: server.sql("ALTER TABLE copied ADD PRIMARY KEY (id)"))
    expect(server, "SELECT count(*), sum(id) FROM copied", f"{count}|{count * (count - 1) // 2}")
    server.sql("DROP TABLE copied")
    return count / seconds


def insert_statement(first: int) -> str:
    rows = ("({}, {}, {}, '{}', '{}')".format(*fields(number))
            for number in range(first, first + ROWS_PER_INSERT))
    return f"INSERT INTO inserted VALUES {', '.join(rows)};\n"


def insert(server: Server, options: Options) -> float:
    count = options.scaled(INSERT_STATEMENTS) * ROWS_PER_INSERT
    script = "".join(map(insert_statement, range(0, count, ROWS_PER_INSERT)))
    server.sql(f"CREATE TABLE inserted {COLUMNS}; ALTER TABLE inserted ADD PRIMARY KEY (id)")
    seconds = seconds_taken(lambda: server.sql(script))
    expect(server, "SELECT count(*) FROM inserted", count)
    server.sql("DROP TABLE inserted")
    return count / seconds


def read(client_environment: dict[str, str], server: Server, options: Options) -> float:
    """pgbench takes in the whole result, and unlike psql spends no time on printing it."""
    repeats = 3
    seconds = seconds_taken(lambda: server.run("pgbench", "-n", "-t", str(repeats), "-f", "-",
                                               input="SELECT * FROM stored",
                                               env=server.environment(**client_environment),
                                               stdout=subprocess.DEVNULL))
    return repeats * options.scaled(READ_ROWS) / seconds


def export(server: Server, options: Options) -> float:
    seconds = seconds_taken(lambda: server.run("psql", "-Xc", "COPY stored TO STDOUT",
                                               stdout=subprocess.DEVNULL))
    return options.scaled(READ_ROWS) / seconds


FAMILIES = [
    Family(load, [
        Workload("bulk-copy", "rows/s", copy_then_index, 3.0),
        Workload("bulk-insert", "rows/s", insert, 1.5),
        Workload("bulk-read", "rows/s", partial(read, CLIENT_KEEPS_MEMORY), 1.5),
        Workload("bulk-read-untuned", "rows/s", partial(read, {})),
        Workload("bulk-export", "rows/s", export),
    ]),
]
