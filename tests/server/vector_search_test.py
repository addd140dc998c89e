"""Vector indexes find what an exact search does: under filters, changes and crashes."""
import random
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Iterator

import pytest

from conftest import Launch
from harness import Loxo, Server, loxo_binary
from wire import Wire, bind, execute, message, parse, query

ROWS, DIMENSIONS, CLUSTERS, QUERIES = 10_000, 64, 20, 20
METHODS = ["hnsw", "ivfflat"]


def points(seed: int, count: int) -> list[str]:
    layout, dice = random.Random(0), random.Random(seed)
    centres = [[layout.gauss(0, 1) for _ in range(DIMENSIONS)] for _ in range(CLUSTERS)]
    return ["[" + ",".join(f"{dice.gauss(x, 0.5):.4f}" for x in dice.choice(centres)) + "]"
            for _ in range(count)]


@contextmanager
def session(server: Server) -> Iterator[Wire]:
    """A connection that searches through an index, however small the table."""
    with Wire(server.port) as client:
        client.log_in(server.password)
        client.run("set enable_seqscan = off; set ivfflat.probes = 10")
        yield client


def insert(client: Wire, ids: range, table: str = "item") -> None:
    rows = ",".join(f"({i},'{point}')" for i, point in zip(ids, points(ids.start + 1, len(ids))))
    client.run(f"insert into {table} values {rows}")


def fill(client: Wire, rows: int, method: str) -> None:
    client.run("create extension vector;"
               f"create table item (id int primary key, v vector({DIMENSIONS}))")
    insert(client, range(rows))
    client.run(f"create index near on item using {method} (v vector_l2_ops); analyze")


def recall(client: Wire, condition: str = "true", operator: str = "<->") -> float:
    hits = 0
    for target in points(-99, QUERIES):
        select = f"select id from item where {condition} order by"
        search = f"{select} v {operator} '{target}' limit 10"
        assert "Order By" in str(client.run(f"explain {search}").rows)
        found = client.run(search).rows
        exact = client.run(f"{select} 0 + (v {operator} '{target}') limit 10").rows
        assert len({row[0] for row in found}) == len(exact) == 10
        hits += sum(row in exact for row in found)
    return hits / (10 * QUERIES)


def stop_and_check(server: Server) -> None:
    server.stop()
    server.run(str(loxo_binary()), "check", "--data", str(server.data))


@pytest.mark.parametrize("method", METHODS)
def test_recall_holds_under_filters_changes_and_a_crash(launch: Launch, method: str) -> None:
    server = launch()
    with session(server) as client:
        fill(client, ROWS, method)
        assert recall(client) >= 0.96
        for one_in in (2, 50, 1000):
            assert recall(client, f"id % {one_in} = 0") >= 0.95
        client.run("delete from item where id % 2 = 0")
        assert recall(client) >= 0.95
        insert(client, range(ROWS, ROWS + ROWS // 2))
        assert recall(client) >= 0.95
        client.run("begin")
        insert(client, range(2 * ROWS, 2 * ROWS + 200))
        server.sql("create table makes_the_log_durable ()")
        server.kill()
    server.start()
    with session(server) as client:
        assert recall(client) >= 0.95
        insert(client, range(3 * ROWS, 3 * ROWS + 200))
        assert recall(client, f"id >= {2 * ROWS}") >= 0.95
    stop_and_check(server)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name, operator", [("ip", "<#>"), ("cosine", "<=>"), ("l1", "<+>")])
def test_other_distances(launch: Launch, method: str, name: str, operator: str) -> None:
    with session(launch()) as client:
        client.run(f"create extension vector; create table item (id int, v halfvec({DIMENSIONS}))")
        insert(client, range(1000))
        client.run(f"create index on item using {method} (v halfvec_{name}_ops)")
        assert recall(client, operator=operator) >= 0.95


@pytest.mark.parametrize("method", METHODS)
def test_concurrent_writers_and_readers(launch: Launch, method: str) -> None:
    server, writers = launch(), 4

    def churn(writer: int) -> None:
        dice = random.Random(writer)
        with session(server) as client:
            client.run("set lock_timeout = '1ms'")
            for step, point in enumerate(points(writer + 50, 150)):
                own = dice.randrange(writer, 1000, writers)
                client.run(f"begin; update item set v = '{point}' where id = {own}")
                found = client.run(f"select id from item order by v <-> '{point}' limit 10").rows
                assert len(found) == 10
                client.run(f"delete from item where id = {dice.randrange(writer, 1000, writers)};"
                           f"insert into item values ({1000 + step * writers + writer}, '{point}');"
                           + dice.choice(["commit", "commit", "rollback"]))

    with session(server) as client:
        fill(client, 1000, method)
        with ThreadPoolExecutor(writers) as pool:
            list(pool.map(churn, range(writers)))
        assert recall(client) >= 0.95
    stop_and_check(server)


def test_an_old_snapshot_keeps_its_nodes_and_then_they_are_reused(launch: Launch) -> None:
    server = launch()
    with session(server) as old, session(server) as client:
        fill(client, 500, "hnsw")
        old.run("begin isolation level repeatable read; select 1")
        client.run("delete from item")
        insert(client, range(500, 1000))
        assert recall(old, "id < 500") >= 0.95
        assert recall(client, "id >= 500") >= 0.95
    server.stop()
    server.start()
    with session(server) as client:
        size = int(client.value("select pg_relation_size('near')"))
        insert(client, range(1000, 1500))
        assert int(client.value("select pg_relation_size('near')")) < size * 1.4
        assert recall(client) >= 0.95


def test_a_graph_keeps_its_size_while_rows_are_replaced_many_times_over(launch: Launch) -> None:
    with session(launch()) as client:
        client.run("create extension vector; create table item (id int primary key, v vector(2));"
                   "select setseed(0); insert into item "
                   "select i, array[random(), random()] from generate_series(0, 999) i;"
                   "create index near on item using hnsw (v vector_l2_ops) "
                   "with (m = 4, ef_construction = 8)")
        size = int(client.value("select pg_relation_size('near')"))
        dice = random.Random(1)
        for _ in range(1200):
            client.run("update item set v = array[random(), random()] "
                       f"where id in {tuple(dice.sample(range(1000), 10))}")
        assert int(client.value("select pg_relation_size('near')")) < size * 2.5


def test_a_graph_larger_than_memory(launch: Launch) -> None:
    with session(launch(shared_buffers="1MB", maintenance_work_mem="1MB")) as client:
        fill(client, 4000, "hnsw")
        assert recall(client) >= 0.96


@pytest.mark.parametrize("method", METHODS)
def test_serializable_sees_a_nearer_row_come(launch: Launch, method: str) -> None:
    server = launch()
    with session(server) as first, session(server) as second:
        fill(first, 200, method)
        (point,) = points(7, 1)
        for client in (first, second):
            client.run("begin isolation level serializable;"
                       f"select id from item order by v <-> '{point}' limit 1")
        first.run(f"insert into item values (-1, '{point}'); commit")
        reply = second.ask(query(f"insert into item values (-2, '{point}'); commit"))
        assert reply.sqlstate == "40001"


@pytest.mark.parametrize("method", METHODS)
def test_a_build_can_be_cancelled(launch: Launch, method: str) -> None:
    with session(launch()) as client:
        client.run(f"create extension vector; create table item (id int, v vector({DIMENSIONS}))")
        insert(client, range(100))
        client.run("insert into item select id, v from item, generate_series(1, 300);"
                   "set statement_timeout = '200ms'")
        option = "ef_construction = 1000" if method == "hnsw" else "lists = 30000"
        build = f"create index on item using {method} (v vector_l2_ops) with ({option})"
        assert client.ask(query(build)).sqlstate == "57014"
        assert client.value("select count(*) from pg_indexes where tablename = 'item'") == "0"


def test_pg_dump_carries_tables_and_indexes(launch: Launch) -> None:
    source = launch()
    with session(source) as client:
        fill(client, 200, "hnsw")
        client.run("create index on item using ivfflat (v) with (lists = 4); create index on item"
                   f" using hnsw ((v::halfvec({DIMENSIONS})) halfvec_cosine_ops) with (m = 8)")
    dump = source.run("pg_dump").stdout
    assert f"v public.vector({DIMENSIONS})" in dump
    contents = "select indexdef from pg_indexes where tablename = 'item' order by 1; table item"
    with Loxo() as copy:
        copy.sql(dump)
        assert copy.sql(contents) == source.sql(contents)


@pytest.mark.parametrize("name, code", [("vector", "f"), ("halfvec", "e")])
def test_binary_forms(launch: Launch, name: str, code: str) -> None:
    def ask(value: bytes, result_format: int) -> object:
        reply = client.ask(parse(f"select $1::{name}"),
                           bind([value], formats=[1], results=[result_format]), execute(),
                           message("S"))
        return reply.sqlstate or reply.rows[0][0]

    with session(launch()) as client:
        client.run("create extension vector")
        good = struct.pack(f"!hh2{code}", 2, 0, 1.5, -2)
        assert ask(good, 0) == b"[1.5,-2]"
        assert ask(good, 1) == good
        assert ask(good[:-1], 0) == ask(b"", 0) == "22P03"
        assert ask(struct.pack(f"!hh{code}", 1, 0, float("nan")), 0) == "22000"
