#!/usr/bin/python3
"""Compares Loxo's answers to random queries with those of a live PostgreSQL.

    tests/fuzz/random_queries.py LOXO_URL POSTGRES_URL --queries 100000

Each seed makes a schema, its data and a round of queries, so `--seed N --queries 1` repeats a
round. A query is run on Loxo with and without indexes. Everything lives in temporary schemas that
are dropped afterwards. The exit status is 1 if any answer differed.
"""
import argparse
import collections
import os
import random
import sys
from typing import Any, List, Optional, Sequence, Tuple

import psycopg2

from query_generator import QueryGenerator, Schema

ROUND_QUERIES = 250
Row = Tuple[Any, ...]


class Database:
    """A connection that works in a schema of its own."""

    def __init__(self, url: str, label: str, settings: Sequence[str] = ()) -> None:
        self.label = label
        self.schema = f"random_queries_{os.getpid()}_{label}"
        self.connection = psycopg2.connect(url)
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()
        for setting in (f"search_path = {self.schema}", "synchronous_commit = off", *settings):
            self.cursor.execute(f"SET {setting}")

    def load(self, statements: Sequence[str]) -> None:
        self.drop()
        self.cursor.execute(f"CREATE SCHEMA {self.schema}")
        for statement in statements:
            self.cursor.execute(f"SET LOCAL statement_timeout = 0; {statement}")

    def copy_columns(self, tables: Sequence[str]) -> None:
        self.cursor.execute("SET column_copy_min_rows = 0")
        self.cursor.execute(f"VACUUM {', '.join(tables)}")
        if "Column Segments Read" not in str(self.rows(f"EXPLAIN ANALYZE TABLE {tables[-1]}")):
            sys.exit("the tables are not read from column copies")

    def drop(self) -> None:
        self.cursor.execute("SET LOCAL statement_timeout = 0; "
                            f"DROP SCHEMA IF EXISTS {self.schema} CASCADE")

    def rows(self, sql: str) -> List[Row]:
        """The statement's result. What it changes is undone."""
        changes = sql.startswith(("UPDATE", "DELETE"))
        try:
            self.cursor.execute(f"BEGIN; {sql}" if changes else sql)
            return self.cursor.fetchall()
        finally:
            if changes and not self.connection.closed:
                self.cursor.execute("ROLLBACK")


def difference(database: Database, sql: str, ordered: bool, expected: List[Row]) -> Optional[str]:
    try:
        actual = database.rows(sql)
    except psycopg2.Error as error:
        if database.connection.closed:
            sys.exit(f"the connection was lost in:\n{sql};")
        return f"error {error.pgcode}: {error}".strip()
    missing = collections.Counter(expected) - collections.Counter(actual)
    extra = collections.Counter(actual) - collections.Counter(expected)
    if missing or extra:
        return f"missing {list(missing.elements())[:3]}, extra {list(extra.elements())[:3]}"
    return "the same rows in another order" if ordered and actual != expected else None


def run_round(seed: int, reference: Database, plain: Database, indexed: Database,
              totals: "collections.Counter[str]", copies: bool) -> None:
    chance = random.Random(seed)
    schema = Schema(chance)
    reference.load(schema.tables_sql + schema.indexes_sql + [f"ANALYZE {t}" for t in schema.names])
    plain.load(schema.tables_sql)
    indexed.load(schema.tables_sql + schema.indexes_sql)
    if copies:
        plain.copy_columns(schema.names)
        indexed.copy_columns(schema.names)
    for _ in range(ROUND_QUERIES):
        sql, ordered = QueryGenerator(chance, schema).statement()
        # PostgreSQL 15 drops a sort key that WHERE fixes, even when a grouping set makes it NULL.
        ordered &= not any(word in sql for word in ("ROLLUP", "CUBE", "GROUPING SETS"))
        try:
            expected = reference.rows(sql)
        except psycopg2.Error:
            # Whether a query meets an error depends on its plan, so there is nothing to compare.
            totals["skipped"] += 1
            continue
        agrees = True
        for database in (plain, indexed):
            problem = difference(database, sql, ordered, expected)
            if problem and agrees:
                print(f"-- seed {seed}, {database.label}: {problem}\n{sql};", flush=True)
                agrees = False
        totals["agreed" if agrees else "differed"] += 1
        totals["with rows"] += bool(expected)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("loxo_url")
    parser.add_argument("postgres_url")
    parser.add_argument("--seed", type=int, default=1, help="of the first round")
    parser.add_argument("--queries", type=int, default=1000, help="to compare, at least")
    parser.add_argument("--max-failures", type=int, default=10)
    parser.add_argument("--column-copies", action="store_true", help="give every table one")
    parser.add_argument("--print-schema", action="store_true", help="of the seed, and stop")
    arguments = parser.parse_args()
    if arguments.print_schema:
        schema = Schema(random.Random(arguments.seed))
        print(";\n".join(schema.tables_sql + schema.indexes_sql) + ";")
        return 0

    databases = (
        Database(arguments.postgres_url, "reference", ("jit = off", "statement_timeout = 200")),
        Database(arguments.loxo_url, "plain", ("statement_timeout = 10000",)),
        Database(arguments.loxo_url, "indexed", ("statement_timeout = 10000",)),
    )
    totals: "collections.Counter[str]" = collections.Counter()
    seed = arguments.seed
    while (totals["agreed"] + totals["differed"] < arguments.queries
           and totals["differed"] < arguments.max_failures):
        run_round(seed, *databases, totals, arguments.column_copies)
        seed += 1
    for database in databases:
        database.drop()
    print(f"seeds {arguments.seed} to {seed - 1}:", dict(totals))
    return 1 if totals["differed"] else 0


if __name__ == "__main__":
    sys.exit(main())
