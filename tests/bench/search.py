"""Documents of about 1 KB under a GIN index: loading, finding by containment, and grouping."""
from __future__ import annotations

import json
import random
from typing import Iterator

from harness import Server
from workload import Family, Options, Workload, expect, figure, seconds_taken

DOCUMENTS = 1_000_000
DOCUMENTS_PER_CUSTOMER = 20
WORDS = [f"word{number}" for number in range(2000)]


def documents(count: int, customers: int) -> Iterator[str]:
    """Lines of JSON, put together from parts drawn beforehand: Python is slow to draw each word."""
    dice = random.Random(1)
    parts = range(min(count, 100_000))
    days = [f"2024-{month:02}-{day:02}" for month in range(1, 13) for day in range(1, 29)]
    tags = [json.dumps(dice.sample(WORDS[:100], 3)) for _ in parts]
    items = [json.dumps({"sku": f"sku{dice.randrange(20_000)}", "count": dice.randint(1, 5),
                         "price": dice.randrange(10_000) / 100}) for _ in parts]
    phrases = [" ".join(dice.choices(WORDS, k=14)) for _ in parts]
    for number, status, day, city, tagged in zip(
            range(count), dice.choices(["new", "paid", "shipped", "returned"], k=count),
            dice.choices(days, k=count), dice.choices(range(500), k=count),
            dice.choices(tags, k=count)):
        yield (f'{{"id": {number}, "status": "{status}", "placed": "{day}", '
               f'"customer": {{"id": {number * 7919 % customers}, "city": "city{city}", '
               f'"is_member": {"false" if number % 3 else "true"}}}, "tags": {tagged}, '
               f'"items": [{", ".join(dice.choices(items, k=4))}], '
               f'"note": "{" ".join(dice.choices(phrases, k=5))}"}}\n')


def customer_count(options: Options) -> int:
    return options.scaled(DOCUMENTS // DOCUMENTS_PER_CUSTOMER)


def load_indexed(server: Server, options: Options) -> float:
    count = options.scaled(DOCUMENTS)
    server.sql("DROP TABLE IF EXISTS orders; CREATE TABLE orders (doc jsonb);"
               "CREATE INDEX ON orders USING gin (doc)")
    with open(server.folder / "orders", "rb") as file:
        seconds = seconds_taken(
            lambda: server.run("psql", "-Xq", "-c", "COPY orders FROM STDIN", stdin=file))
    server.sql("VACUUM ANALYZE orders")
    expect(server, """SELECT count(*) FROM orders WHERE doc @> '{"id": 0}'""", 1)
    return count / seconds


def write_documents(server: Server, options: Options) -> None:
    with open(server.folder / "orders", "w") as file:
        file.writelines(documents(options.scaled(DOCUMENTS), customer_count(options)))


def find_contained(server: Server, options: Options) -> float:
    if server.sql("SELECT to_regclass('orders') IS NULL") == "t":
        load_indexed(server, options)
    script = (f"\\set customer random(0, {customer_count(options) - 1})\n"
              "SELECT doc -> 'id' FROM orders WHERE doc @> jsonb_build_object("
              "'status', 'paid', 'customer', jsonb_build_object('id', :customer::int))")
    output = server.run("pgbench", "-n", "-M", "prepared", "-c", "4", "-T", str(options.seconds),
                        "-f", "-", input=script).stdout
    return figure(r"tps = ([\d.]+)", output)


def group_unindexed(server: Server, options: Options) -> float:
    if server.sql("SELECT to_regclass('orders') IS NULL") == "t":
        load_indexed(server, options)
    query = """SELECT doc ->> 'status', count(*), sum((doc -> 'items' -> 0 -> 'price')::numeric)
               FROM orders WHERE doc ->> 'placed' >= '2024-07-01' GROUP BY 1"""
    expect(server, f"SELECT count(*) FROM ({query}) statuses", 4)
    seconds = min(seconds_taken(lambda: server.sql(query)) for _ in range(3))
    return options.scaled(DOCUMENTS) / seconds


FAMILIES = [
    Family(write_documents, [
        Workload("gin-load", "documents/s", load_indexed, 2.0),
        Workload("gin-containment", "queries/s", find_contained, 2.0),
        Workload("document-grouping", "documents/s", group_unindexed, 2.0),
    ]),
]
