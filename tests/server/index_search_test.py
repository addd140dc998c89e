"""GIN and BRIN indexes, whose entries many rows share, under concurrent writers."""
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from conftest import Connect
from wire import Wire, query

ROWS, WRITERS, ROUNDS = 40_000, 4, 120


@pytest.fixture
def tagged(client: Wire, table: str) -> str:
    client.run(f"alter table {table} add tags int[], add at int;"
               f"create index on {table} using gin (tags); create index on {table} using brin (at);"
               f"insert into {table} select i, null, array[i % 50], i"
               f" from generate_series(1, {ROWS}) i; analyze {table}")
    return table


def count(client: Wire, table: str, condition: str) -> int:
    """Counts through an index, and checks that against a scan."""
    sql = f"select count(*) from {table} where {condition}"
    assert "Bitmap Index Scan" in str(client.run(f"explain {sql}").rows)
    indexed, scanned = client.value(
        f"select ({sql}) || ' ' || count(*) filter (where {condition}) from {table}").split()
    assert indexed == scanned
    return int(indexed)


@pytest.mark.parametrize("condition, expected", [
    ("at <= 3", 3), ("at between 2040 and 2050", 11), ("at in (2047, 2048)", 2), ("at is null", 1),
    (f"at > {ROWS - 2}", 2)])
def test_summaries_answer(client: Wire, tagged: str, condition: str, expected: int) -> None:
    client.run(f"update {tagged} set at = null where id = 30000")
    assert count(client, tagged, condition) == expected


def test_writers_of_one_block_do_not_wait(connect: Connect, tagged: str) -> None:
    first, second = connect(), connect(lock_timeout="1ms")
    first.run(f"begin; delete from {tagged} where id = 7")
    second.run(f"delete from {tagged} where id = 57")
    first.run("rollback")
    assert count(first, tagged, "tags @> '{7}'") == ROWS // 50 - 1


def test_a_snapshot_keeps_rows_that_left_a_block_it_changes(connect: Connect, tagged: str) -> None:
    old, other = connect(), connect()
    old.run("begin isolation level repeatable read; select 1")
    other.run(f"delete from {tagged} where id = 7")
    old.run(f"delete from {tagged} where id = 57")
    assert count(old, tagged, "tags @> '{7}'") == ROWS // 50 - 1


def test_a_summary_does_not_rest_on_an_aborted_one(connect: Connect, tagged: str) -> None:
    first, second = connect(), connect(lock_timeout="1ms")
    first.run(f"begin; update {tagged} set at = -100 where id = 5000")
    second.run(f"update {tagged} set at = -50 where id = 5001")
    first.run("rollback")
    assert count(first, tagged, "at = -50") == 1


@pytest.mark.parametrize("column, condition, value", [("tags", "tags @> '{-1}'", "'{-1}'"),
                                                      ("at", "at = -1", "-1")])
def test_serializable_sees_phantoms(connect: Connect, tagged: str, column: str, condition: str,
                                    value: str) -> None:
    clients = connect(), connect()
    for client in clients:
        client.run("begin isolation level serializable")
        assert client.value(f"select count(*) from {tagged} where {condition}") == "0"
    states = [client.ask(query(f"insert into {tagged} (id, {column}) values (-{number}, {value});"
                               "commit")).sqlstate for number, client in enumerate(clients)]
    assert states == [None, "40001"]


@pytest.mark.parametrize("level", ["read committed", "repeatable read"])
def test_racing_writers_lose_no_row(connect: Connect, tagged: str, level: str) -> None:
    clients = [connect(default_transaction_isolation=level) for _ in range(WRITERS)]

    def write(seed: int) -> None:
        dice, client = random.Random(seed), clients[seed]
        for turn in range(ROUNDS):
            row, tag = dice.randrange(300) * WRITERS + seed, dice.randrange(50)
            fresh = ROWS + 1 + (turn * WRITERS + seed) * 3
            client.run("begin")
            client.run(dice.choice([
                f"update {tagged} set tags = '{{{tag}}}', at = -{turn} where id = {row}",
                f"delete from {tagged} where id = {row}",
                f"insert into {tagged} select i, null, '{{{tag}}}', i"
                f" from generate_series({fresh}, {fresh + 2}) i"]))
            if turn % 10 == 0:
                count(client, tagged, f"tags @> '{{{tag}}}'")
            client.run(dice.choice(["commit", "commit", "rollback"]))

    with ThreadPoolExecutor(WRITERS) as pool:
        list(pool.map(write, range(WRITERS)))
    assert all(count(clients[0], tagged, f"tags @> '{{{tag}}}'") for tag in range(50))
    assert sum(count(clients[0], tagged, f"at = -{turn}") for turn in range(ROUNDS)) > 0
