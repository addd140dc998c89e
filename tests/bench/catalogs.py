"""A schema of 5,000 tables: describing one of them, and dumping them all."""
from __future__ import annotations

from harness import Server, ServerError
from workload import Family, Options, Workload, seconds_taken

TABLES = 5000
TABLES_PER_TRANSACTION = 100  # PostgreSQL's lock table would not hold them all.
DESCRIBED = 50
TABLE = """
CREATE TABLE t{number} (
    id bigserial PRIMARY KEY,
    parent bigint REFERENCES t{parent},
    code varchar(20) NOT NULL UNIQUE,
    amount numeric(12, 2) CHECK (amount >= 0),
    created timestamptz NOT NULL DEFAULT now());
CREATE INDEX ON t{number} (parent, created);
"""


def load(server: Server, options: Options) -> None:
    script = ["BEGIN;"]
    for number in range(options.scaled(TABLES)):
        script.append(TABLE.format(number=number, parent=number // 2))
        if (number + 1) % TABLES_PER_TRANSACTION == 0:
            script.append("COMMIT; BEGIN;")
    server.sql("".join(script) + "COMMIT")


def timed(server: Server, command: list[str], script: str, phrase: str, count: int) -> float:
    """Seconds that a client takes, which must print the phrase so many times."""
    printed: list[str] = []
    seconds = seconds_taken(lambda: printed.append(server.run(*command, input=script).stdout))
    if printed[0].count(phrase) != count:
        raise ServerError(f"{command[0]} did not print {phrase} {count} times on {server.name}")
    return seconds


def describe_in_one_psql(server: Server, options: Options) -> float:
    script = "".join(f"\\d t{step * options.scaled(TABLES) // DESCRIBED}\n"
                     for step in range(DESCRIBED))
    return 1000 * timed(server, ["psql", "-X"], script, "PRIMARY KEY", DESCRIBED) / DESCRIBED


def describe_in_new_psql(server: Server, options: Options) -> float:
    scripts = [f"\\d t{step * options.scaled(TABLES) // DESCRIBED}" for step in range(DESCRIBED)]
    seconds = sum(timed(server, ["psql", "-X"], script, "PRIMARY KEY", 1) for script in scripts)
    return 1000 * seconds / DESCRIBED


def dump(server: Server, options: Options) -> float:
    return timed(server, ["pg_dump", "--schema-only"], "", "FOREIGN KEY", options.scaled(TABLES))


FAMILIES = [
    Family(load, [
        Workload("catalog-describe", "ms", describe_in_one_psql, 1.0),
        Workload("catalog-describe-once", "ms", describe_in_new_psql, 1.0),
        Workload("catalog-dump", "s", dump, 1.0),
    ]),
]
